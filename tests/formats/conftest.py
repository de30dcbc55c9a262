"""Small files in each layout, with made-up figures."""

import pytest

from emcpost.formats.choices import UnclearFile
from emcpost.formats.source import InputFile

LAYOUTS = {
    "fieldfox": """! FILETYPE CSV
! TIMESTAMP Saturday, 2 March 2024 10:00:00
! MODEL N9912A
! DATA Freq,SA Max Hold,SA Average
! FREQ UNIT Hz
! DATA UNIT dBm
BEGIN
30000000,-50.5,-70
100000000,-60,-75
END
""",
    "rs_limit": """sep=;
Type;RS_LimitLineDefinition;
Mode;UPPER
ThresholdUnit;LEVEL_DBM
ThresholdValue;-200
XAxisScaling;LOG
XAxisUnit;FREQ_HZ
XAxisScaleMode;ABSOLUTE
YAxisUnit;LEVEL_DBUV
YAxisScaleMode;ABSOLUTE
NoOfPoints;2
150000;66
500000;56
""",
    "ranges": "Frequency,QP,AV\nMHz,dBuV,dBuV\n0.15-0.5,66 to 56,56 to 46\n0.5-5,56,46\n",
    "results": "频率(MHz),读数(dBμV),修正因子(dB),结果(dBμV),备注\n0.15,40,10,50,QP\n0.15,30,10,40,AV\n",
    "rs": """Type;ESR-7;
Version;3.48;
Date;02.Mar 24;
Mode;Receiver;
x-Axis;LIN;
x-Unit;Hz;
y-Unit;dBµV;
Transducer;;;
Scan 1:
Start;150000.000000;Hz
Stop;30000000.000000;Hz
RBW;9000.000000;Hz
Scan 2:
Start;30000000.000000;Hz
Stop;100000000.000000;Hz
RBW;120000.000000;Hz
TRACE 1:
Trace Mode;MAX HOLD;
Detector;MAX PEAK;
Values;4;
150000.000000;51.500000;
30000000.000000;42.250000;
30000000.000000;44.000000;
100000000.000000;-3.125000;
TRACE 2:
Trace Mode;BLANK;
TRACE 3:
Trace Mode;CLR/WRITE;
Detector;CISPR AV;
Values;2;
150000.000000;31.500000;
100000000.000000;22.250000;
""",
    "rs_autopeak": """Type;FSV-7;
Mode;ANALYZER;
x-Axis;LIN;
Level Offset;10.000000;dB
RBW;10000.000000;Hz
Trace Mode;AVERAGE;
Detector;AUTOPEAK;
Trace 1:;;
x-Unit;Hz;
y-Unit;dBm;
Transducer;ENV216;
Values;2;
150000;-50.5;-90.5
30000000;-60.25;-95.5
""",
    "rs_final": """Type;ESCI;
x-Axis;LIN;
Scan 1:
Start;150000;Hz
Stop;30000000;Hz
RBW;9000;Hz
TRACE 1 FINAL:
Final Detector;QUASI PEAK;
TRACE 2 FINAL:
Final Detector;AVERAGE;
x-Unit;Hz;
y-Unit;dBuV;
Values;3;
2;160000.000000;41.500000;-14.000000;N;GND
1;170000.000000;61.500000;-3.500000;N;GND
1;900000.000000;50.250000;-5.750000;L1;GND
""",
    "fsh": """Name;Sweep;
Date;21 / 3 / 2024;
Instrument;FSH4 - 100001/004;
Instrument Mode;Spectrum;
Center Frequency;2000000;Hz
Span;2000000;Hz
RBW;10000;Hz
Trace Mode;Max Hold;
Trace Detector;Max Peak;
Primary Transducer;- - -;
Secondary Transducer;- - -;

Freq. [Hz];Magnitude [dBuV];\x20
1000000;40,5;\x20
2000000,5;41,25;\x20
3000000;39;\x20
""",
    "x_series": """AllTrace
Swept SA
A.20.01,N9010B
Number of Points,2
Average Type,Voltage
RBW,120000
Trace Type,Maxhold,Average,Clearwrite
Detector,Peak,Average,Normal
Trace Math,Off,Off,Off
Trace Name,Trace1,Trace2,Trace3
X Axis Units,Hz
Y Axis Units,dBuV
DATA
30000000,25.5,15.5,-893.01029995664
300000000,26.5,16.5,-893.01029995664
""",
    "signal_list": """SIG,MRK,TRC,FREQ,PEAK AMPL,QPD AMPL,EAVG AMPL,QPD LL1 DELTA,COMPOSITE AMPCOR,RBW,RBW TYPE,COMMENT
1,False,1,200000,50.5,45.5,---,-18.1,10.2,9000,CISPR,
2,False,1,40000000,40.5,---,---,---,10.4,120000,CISPR,
""",
    "esa": """ 03/21/24   10:00:00,C:\\TRACE001.CSV
Model:                   ,E4402B
Serial Number:           ,US0000\0
Resolution Bandwidth:    ,100000,Hz
Num Points:              ,0002

,Trace 1,Trace 2,Trace 3
Hz,dBm,dBm,dBm
500000000.000, -5.05000e+01, -2.14748e+03, -6.00000e+01
600000000.000, -4.05000e+01, -2.14748e+03, -6.10000e+01
""",
    "n9340": """File:\0,/bd0/A.CSV\0
System Parameter:\0,Default Unit:dBm/Hz/s\0
Start Freq\0,100000.000000\0,Stop Freq\0,300000.000000\0
VBW\0,3000.000000\0,AUTO\0,RBW\0,10000.000000\0,MAN\0
PSD Mode\0,OFF\0
Trace Data:(Unit:dBuV)\0
Frequency(Hz)\0,Trace1(VIEW)\0,\0
100000.000000\0,43.50\0,\0
200000.000000\0,44.50\0,\0
300000.000000\0,42.50\0,\0
""",
    "tek_spectrum": """Spectrum,3/21/2024 1:00:00 PM
[Global Parameters]
Reference Level,90,dBm
[Parameters]
Resolution Bandwidth,120000,Hz
[Trace Parameters]
Trace 1
Function,MaxHold,
Detection,CISPRPk,
[Traces]
[Trace]
Trace 1,,dBuVPerMeter,-1,-1
NumberPoints,2
XStart,30000000,Hz
XStop,300000000,Hz
36.5,30000000
49.25,300000000
""",
    "tek_emc": """EMC-EMI 1,03/21/2024 09:00:00
[Global Parameters]
Reference Level,0,dBm
[Parameters]
Ranges,,B,C,,
Start Frequency,,150000,30000000,Hz,
Stop Frequency,,30000000,50000000,Hz,
RBW,,9000,120000,Hz,
[Trace Parameters]
Scan1
Trace Processing Function,MaxHold,
scandetector1 Enabled,true,
Detector Type,CISPRAverage,
spotdetector1 Enabled,true,
Detector Type,QuasiPeak,
[Results]
,Range,Freq Abs,,Scan Detector 1 Ampl,
1,B,1000000,Hz,45.5,dBuV
[Traces]
[Trace]
Scan1 ,,dBuV,-1,-1
NumberPoints,2
XUnits,Hz
1000000,45.5
40000000,13.5
""",
    "rigol": """Trace1,
Freq,,Amp,,
           0,Hz,      -15.50, dBm,
     2500000,Hz,      -58.25, dBm,
""",
    "siglent": """Machine Module,SSA3032X,1.0
Y Axis Unit,dBuV
Number of Points,2
Average Type,Log Pwr
RBW,9000.000000,Manual
Marker,1,2,3
Trace Name,Trace A
Trace Type,Average
Trace Detector,Pos Peak
Trace Data
1000000,56.5
2000000,54.5
Trace Name,Trace B
Trace Type,Blank
Trace Name,Trace C
Trace Type,Clear Write
Trace Detector,Average
Trace Data
1000000,36.5
2000000,34.5
""",
    "report": """   ******  Header Text ******
EUT
Model               : Kettle
Receiver Details
-----------------
Model               : R-1
   ******  End of Header ******

240321_kettle 21.03.2024 15:00:00

Frequency  \t   Peak\t    Avg
  [MHz]    \t [dBµV]\t [dBµV]

 0.15      \t  49.25\t  29.50
30         \t  10.25\t  -1.50
""",
    "anritsu": """<ANRITSU>
MODEL=MS2720T
UNITS=0.000000
UI_DATA_POINTS=2.000000
# Begin TRACE A Data
P_0=-70.500000 , 0.150000 MHz
P_1=-69.250000 , 30.000000 MHz

# Data Done
""",
    "n934x": """Machine Module,N9344C
Y Axis Unit,dBuV
X Axis Units,Hz
RBW,9000,MAN
Apply Corrections,OFF
Antenna Unit,OFF
Trace Detector,Pos Peak,
Marker,Mode,X Axis,Amplitude
1,Normal,150000,41.5
Trace Data
+1.500000e+05,+4.150e+01,
+3.000000e+07,+3.025e+01,
""",
    "rs_vna": "# Version 1.00\n#\nfreq[Hz];re:Trc1_S21;im:Trc1_S21;\n150000;0.06;-0.08;\n30000000;0;0.01;\n",
    "siglent_vna": """Machine Module,SVA1032X
Trace Name,Trace A
Meas Type,S11
Format,Log Mag
Trace Data
Frequency,Formatted Data
1.5e+05,-30.5
3.0e+07,-25.5
Trace Name,Trace B
Meas Type,S21
Format,Log Mag
Trace Data
Frequency,Formatted Data
1.5e+05,-20
3.0e+07,-40
""",
    "keysight_limit": """Limit
"Own"
A.20.01,N9010B
Type,Upper
X Axis Unit,MHz
Amplitude Unit,dBuV
Frequency Interpolation,Logarithmic
Amplitude Interpolation,Logarithmic
X Control,Fixed
X Offset,0
Y Offset,0
DATA
0.15,66
0.5,56
0.5,1000
5,1000
5,60
30,60
""",
    "keysight_lim": """[HEADER]
Type=Upper
Frequency Unit=MHz
Amplitude Unit=dBuV
Mode=Fixed
[DATA]
0.15\t66\t0.5\t56
5\t60\t30\t60
""",
    "finals": """Test mode: idle
Distance: 3 m
,Reading,,,Result,,Limit,
f (MHz),QP,AV,Factor (dB),QP,AV,QP,AV
1,40,30,10,50,40,56,46
2.5,41,25,10,51,35,56,46
""",
    "sections": "[Tx]\nMHz,Zt (mΩ),U (dB)\n1,100,0.5\n30,200,0.5\n[Rx]\nMHz,Zt (mΩ),U (dB)\n1,10,0.5\n30,20,0.5\n",
    "tinysa": "1000000, -80.500000 \n2000000, -70.250000 \n",
    "table": "No,Frequency (MHz),Line,QP (dBµV),Limit,Margin\n1,0.2,L1,50.5,63.6,13.1\n2,4.5,N,41.5,56,14.5\n",
    "correction": """Amplitude Correction,
BICON,
A.14.06,N9010B
Frequency Unit,MHz
Antenna Unit,dBuV/m
Frequency Interpolation,Logarithmic
DATA,
30,13.5
300,19.25
""",
    "vna": """"# Channel 1"
Frequency, Formatted Data, Formatted Data
+9.0E+003, -9.5E+000, +0.0E+000
+1.0E+008, -1.05E+001, +0.0E+000
""",
    "mpylab": "FUNIT: Hz\nUNIT: dB\n1.0e+08 30.5 30.0 31.0\n2.0e+09 33.5 32.75 34.0\n",
    "corners": "Frequency (MHz),QP limit (dBµV),AV limit (dBµV)\n0.15,66,56\n0.5,56,46\n5,56,46\n5,60,50\n30,60,50\n",
    "segments": """# derivation: first, step
# derivation: second
detector,unit,start_hz,stop_hz,start_level,stop_level,interpolation,distance_m,status
QP,dBuV/m,30e6,230e6,40,40.5,log,3,one source
""",
    "touchstone": "! a cable\n# MHz S DB R 50\n1 -30 0 -1 -10 -2 -20 -40 0\n2 -30 0 -1.5 -20 -2.5 -40 -40 0\n",
    "touchstone_2": """[Version] 2.0
# MHz S RI R 50
[Number of Ports] 1
[Number of Frequencies] 2
[Reference]
75
[Network Data]
1 0.5 0
2 0 0.25
[End]
""",
}


@pytest.fixture(scope="session")
def saved():
    """Text as a file."""
    return lambda text, name="file.csv", encoding="utf-8": InputFile(name, text.encode(encoding))


@pytest.fixture(scope="session")
def layout(saved):
    """One of LAYOUTS as a file, after replacing each old text with its new one."""

    def make(name, *changes):
        text = LAYOUTS[name]
        for old, new in zip(changes[::2], changes[1::2], strict=True):
            assert old in text
            text = text.replace(old, new)
        return saved(text)

    return make


@pytest.fixture(scope="session")
def offered():
    """The values that a reader offers for a file that is unclear."""

    def values(read, file, **keys):
        with pytest.raises(UnclearFile) as unclear:
            read(file, **keys)
        return [choice.value for choice in unclear.value.choices]

    return values


@pytest.fixture(params=LAYOUTS)
def any_layout(request):
    return LAYOUTS[request.param]
