"""What a simulated receiver is connected to: a product on a bench, or a saved scan.

Ready-made scenes
-----------------

The limits are those of CISPR 32 class B: the mains port (`cispr32-b-mains`), and 3 m (`cispr32-b-3m`).

- `conducted-quiet`: Harmonics of 212 kHz and 12 MHz; an ambient signal at 6.07 MHz. Pass: every peak is over 5 dB
  under both limits
- `conducted-pass`: Also bursts at 1.37 MHz, and 100 Hz pulses at 3.5 MHz. Pass, but only finals prove it
- `conducted-fail`: Also a steady 742 kHz: 61 dBµV on L, 63 on N. Fail
- `radiated-quiet`: Harmonics of 48 MHz and 375 MHz; an ambient signal at 101.3 MHz. Pass: every peak is over 5 dB
  under the limit
- `radiated-pass`: Also 100 Hz pulses at 66 MHz and 200 Hz pulses at 310 MHz. Pass, but only finals prove it
- `radiated-fail`: Also a steady 166.67 MHz: 47 dBµV/m in H, 45 in V. Fail
- `chamber-pass`, `chamber-fail`: `radiated-pass` and 800 MHz, with lobes for a mast and turntable; then also 666.67
  MHz, 49 dBµV/m in V. Pass; fail
- `all-bands`: Modest signals from 33 kHz to 17.5 GHz, straight at the input. No verdict

- conducted: positions `L`, `N`; factor 10 dB; cable 0 dB at 9 kHz to 0.5 dB at 30 MHz; reflections 0.1 and 0.09;
  ripple ±0.08 dB
- radiated: positions `H`, `V`; factor 14, 10, 13, 20 dB/m at 30, 100, 300, 1000 MHz; cable 0.3 dB at 30 MHz to 1.5 dB
  at 1 GHz; reflections 0.2 and 0.1; ripple ±0.17 dB

Tables are straight between points on a linear frequency axis. An R&S instrument switches the line with
`INP:LISN:PHAS`, once a network is chosen.

Physics
-------

- Filter: Gaussian: 6 dB low at half a bandwidth off tune, 1.5 dB at a quarter. A 3 dB filter is 1.41 times as wide
- Quasi-peak: A diode detector and a critically damped meter with the time constants of CISPR 16-1-1. Pulses at 100 Hz
  read 6.6 dB under their peak in band B, and 11.9 dB in bands C and D
- Average, rms: The envelope's mean through the same meter, and its rms. The rms-average detector reads as rms
- Dwell: A dwell shorter than the repetition period misses pulses by chance. Under 1 s, quasi-peak reads pulses low
- Analyser bins: The peak detector holds whatever lies between points; the others read at the point. A sweep too fast
  for its filter reads low
- Noise: Rayleigh, from kTB, the attenuation and a noise figure: 6 dB for receivers, 10 dB for analysers, 3 dB with the
  20 dB preamplifier
- Overload: Flagged at -10 dBm at the mixer, where readings are 1 dB low. On an analyser a strong signal at any
  frequency compresses all points
- Sums: Sources and noise add as powers

The noise and overload figures are typical, not those of a data sheet.
"""
