"""The receivers and spectrum analysers.

Behaviour to expect
-------------------

- `rs-esr`, `rs-esrp`, `rs-esw` (socket): `INIT` measures one frequency; `INIT2` scans the overlap of span and ranges.
  Each range has its own RF input, except on the ESRP. A CISPR detector ties the bandwidth to the band until `BAND:AUTO
  OFF`. After a scan only the latched register shows an overload
- `rs-esu` (vxi11): The same, with three traces, its own `SING` order and no `TRAC:X?`
- `rs-fsw`, `rs-fsv`, `rs-fpl` (socket): `BAND:TYPE CISP` reads back as `PULS`. A level over the reference is an IF
  overload. A logarithmic axis moves the points. The FSW disconnects its input above 1 W
- `keysight-xseries`, `keysight-mxe`, `keysight-pxe` (socket): Analyser mode only. Big-endian until `FORM:BORD SWAP`.
  `BAND:TYPE DB6` only renames the filters. Up to 210 Hz it takes an FFT, whose time cannot be set
- `rigol-dsa800`, `rigol-dsa832` (vxi11): Rounds and clamps silently. Ignores quasi-peak without the EMI filter. One
  unanswered query kills the raw socket until `power_cycle()`. The DSA832's `*OPC?` answers 0 during a sweep
- `siglent-ssa3000x`, `siglent-plus` (socket): Traces end in a comma. Quasi-peak has its own dwell. Port 5024 sends a
  welcome line
- `tinysa`, `tinysa-ultra` (pty; socket with a port or on Windows): The `ch>` shell. `scanraw` takes one sample a
  point, and does not reach its stop
"""
