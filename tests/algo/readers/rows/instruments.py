"""How instruments and programs lay out their text files, with made-up values.

Each entry is the text above the data, a row, the labels and the sample rate to expect, and any text below.
In a row, i counts from 0 and n from 1, t is seconds at 100 Hz, `at` is a date a second later in each row,
and U and Y are u and y with a decimal comma.
"""

# ruff: noqa: E501 (the lines are as long as the instruments make them)

LVM = (
    "LabVIEW Measurement\t\nWriter_Version\t2\nReader_Version\t2\nSeparator\tTab\nDecimal_Separator\t.\n"
    "Multi_Headings\tNo\nX_Columns\tOne\nTime_Pref\tRelative\nOperator\tlab\nDate\t2024/03/05\n"
    "Time\t10:15:02.8490078999995408735\n***End_of_Header***\t\n\t\n"
)
SEGMENT = (
    "Channels\t2\t\t\nSamples\t60\t60\t\nDate\t2024/03/05\t2024/03/05\t\nTime\t10:15:02.84\t10:15:02.84\t\n"
    "Y_Unit_Label\tVolts\tg\t\nX_Dimension\tTime\tTime\t\nX0\t0.0000000000000000E+0\t0.0000000000000000E+0\t\n"
    "Delta_X\t0.010000\t0.010000\t\n***End_of_Header***\t\t\t\nX_Value\tDrive\tAcc\tComment\n"
)
TUV = "{t},{u},{y}"

# fmt: off
OSCILLOSCOPES = {
    "LeCroy": (
        "LECROYWR8254,41234,Waveform\nSegments,1,SegmentSize,240\nSegment,TrigTime,TimeSinceSegment1\n"
        "#1,05-Mar-2024 10:15:02,0                 \nTime,Ampl,Ampl2\n", TUV, "Ampl|Ampl2", 100),
    "Rohde & Schwarz": ("in s,C1 in V,C2 in V\n", "{t:.5E},{u:.5E},{y:.5E}", "C1 [V]|C2 [V]", 100),
    "Hameg": ("[s],CH1[V],CH2[V]\n", "{t:.5E},{u:.5E},{y:.5E}", "CH1 [V]|CH2 [V]", 100),
    "Yokogawa DLM": (
        '"Header Size",15\n"Model Name","DLM2000"\n"Comment",""\n"BlockNumber",1,1\n"TraceName","CH1","CH2"\n'
        '"BlockSize",240,240\n"VUnit","V","A"\n"SampleRate",100.0,100.0\n"HResolution",1.0E-02,1.0E-02\n'
        '"HOffset",-1.2E+00,-1.2E+00\n"HUnit","s","s"\n"DisplayBlockSize",240,240\n"DisplayPointNo.",1,1\n'
        '"Date","2024/03/05","2024/03/05"\n"Time","10:15:02.12","10:15:02.12"\n\n',
        ",{u:.4E},{y:.4E}", "CH1 [V]|CH2 [A]", 100),
    "Tektronix MSO5": (
        "Model,MSO54\nChannel,CH1,CH2\nWaveform Type,ANALOG\nPoint Format,Y\nHorizontal Units,s\n"
        "Sample Interval,1.0e-02\nRecord Length,240\nZero Index,120.5\nVertical Units,V,A\n,,\nLabels,,\n"
        "TIME,CH1,CH2\n", TUV, "CH1 [V]|CH2 [A]", 100),
    "Tektronix TBS, side by side": (
        "Record Length,240,,,,,Record Length,240,,,,\nSample Interval,0.01,,,,,Sample Interval,0.01,,,,\n",
        ",,,{t},{u},,,,,{t},{y},", None, 100),
    "Keysight Infiniium": (
        "Revision:,0,0\nType:,interpolation,interpolation\nStart:,0,0\nPoints:,240,240\nCount:,1,1\n"
        "XDispRange:,2.4,2.4\nXInc:,1.0E-02,1.0E-02\nXOrg:,0.0E+00,0.0E+00\nXUnits:,second,second\n"
        "YDispRange:,8,8\nYInc:,1.3E-05,1.3E-05\nYUnits:,Volt,Volt\nFrame:,DSO9104A,DSO9104A\n"
        "Date:,5 MAR 2024,5 MAR 2024\nMax Bandwidth:,1E+09,1E+09\nMin Bandwidth:,0,0\n"
        "Time Tags (Channel 1),Channel 1,Channel 2\n", TUV, "Channel 1 [V]|Channel 2 [V]", 100),
    "Keysight, empty first rows": ("x-axis,1,2\nsecond,Volt,Volt\n-0.02,,\n-0.01,,\n", TUV, "1 [V]|2 [V]", 100),
    "Rigol DS1052": ("X,CH1,CH2,\nSecond,Volt,Volt,\n", TUV + ",", "CH1 [V]|CH2 [V]", 100),
    "Rigol MSO5000": ("CH1(V),CH2(V),t0 = -1.2s, tInc = 0.01s\n", "{u:+e},{y:+e},,", "CH1 [V]|CH2 [V]", 100),
    "Rigol DHO": ("CH1V,CH2V,t0 =-1.2e+00, tInc = 1.000000e-02,\n", "{u},{y},,", "CH1V|CH2V", 100),
    "Siglent SDS": (
        "Record Length,Analog:240\nSample Interval,CH1:0.01 CH2:0.01\nVertical Units,CH1:V CH2:V\n"
        "Vertical Scale,CH1:1.0 CH2:2.0\nHorizontal Units,us\nHorizontal Scale,200\nModel Number,SDS1104X-E\n"
        "Source,CH1,CH2\nSecond,Value,Value\n", TUV, "CH1 [V]|CH2 [V]", 100),
    "GW Instek": (
        "Format,1.0B,Format,1.0B,\nMemory Length,240,Memory Length,240,\nSource,CH1,Source,CH2,\n"
        "Vertical Units,V,Vertical Units,V,\nVertical Scale,2.0e+00,Vertical Scale,2.0e+00,\n"
        "Horizontal Units,S,Horizontal Units,S,\nSampling Period,1.000e-02,Sampling Period,1.000e-02,\n"
        "Firmware,V1.2,Firmware,V1.2,\nMode,Detail,Mode,Detail,\nWaveform Data,,Waveform Data,,\n",
        "{t:e},{u:e},{t:e},{y:e},", "CH1 [V]|CH2 [V]", 100),
    "Owon": (
        "Channel  :,CH1,CH2\nFrequency:,F=1.0kHz,F=1.0kHz\nProbe attenuation:,10X,10X\n"
        "Voltage per ADC value:,0.25mV,0.25mV\nTime interval     :,10.000mS,10.000mS\n\n"
        "index,CH1_Voltage(mV),CH2_Voltage(mV)\n", "{n},{u},{y}", "CH1_Voltage [mV]|CH2_Voltage [mV]", 100),
    "Hantek": ("#CHANNEL:CH1\n#CLOCK=10.0mS\n#SIZE=240\n#UNITS:V\n\n", "{u}\t{y}", None, None),
    "Digilent": (
        "#Digilent WaveForms Oscilloscope Acquisition\n#Date Time: 2024-03-05 15:48:44.807.213.070\n"
        "#Sample rate: 1e+02Hz\n#Samples: 240\n#Channel 1: Range: 500 mV/div Offset: 0 V\n\n"
        "Time (s),Channel 1 (V),Channel 2 (V)\n", TUV, "Channel 1 [V]|Channel 2 [V]", 100),
    "PicoScope, German": ("Zeit;Kanal A;Kanal B\n(ms);(V);(mV)\n\n", "{ms},00000;{U};{Y}", "Kanal A [V]|Kanal B [mV]", 100),
    "Saleae": ("Time [s],Channel 0,Channel 1\n", "{t:.9f},{u},{y}", "Channel 0|Channel 1", 100),
    "sigrok": ("; CSV generated by libsigrok 0.5.2\n; Channels (2/8): A0, A1\n; Samplerate: 100 Hz\nA0,A1\n",
               "{u},{y}", "A0|A1", 100),
    "Zurich Instruments": ("% Module: Plotter\n% Time (s); Amplitude (V); Phase (deg)\n", "{t}; {u}; {y}",
                           "Amplitude [V]|Phase [deg]", 100),
}

LOGGERS = {
    "Campbell TOA5": (
        '"TOA5","Rig","CR1000","12345","CR1000.Std.32","CPU:rig.CR1","4321","Fast"\n'
        '"TIMESTAMP","RECORD","Flux","AirTC"\n"TS","RN","W/m^2","Deg C"\n"","","Avg","Smp"\n',
        '"{at:%Y-%m-%d %H:%M:%S}",{late},{u},{y}', "Flux [W/m^2]|AirTC [Deg C]", 1),
    "Graphtec": (
        'Vendor,GRAPHTEC Corporation\nModel,GL240\nSampling interval,1s\nTotal data points,240\nAMP settings\n'
        'CH,Signal name,Input,Range,Filter,Span,,\nCH1,"CH 1",DC,10V,Off,5.0,-5.0,V\nCH2,"CH 2",TEMP,TC_K,Off,200,0,degC\n'
        'Data\nNumber,Date&Time,ms,CH1,CH2,Alarm1-10,AlarmOut\nNO.,Time,ms,V,degC,A1234567890,A1234\n',
        "{n},{at:%Y/%m/%d %H:%M:%S},0,{u:+},{y:+},LLLLLLLLLL,LLLL", "CH1 [V]|CH2 [degC]", 1),
    "Hioki": (
        '"File name","AUTO0001.CSV","V 1.10"\n"Title comment",""\n"Trigger Time","24-03-05 10:15:02"\n'
        '"CH","CH-1","CH-2",\n"Mode","Voltage","Tc",\n"Range","10V","2000 C",\n"Comment","","",\n"Scaling","Off","Off",\n'
        '"Ratio", 1.00000E+00, 1.00000E+00,\n"Offset", 0.00000E+00, 0.00000E+00,\n"Time","CH-1[V]","CH-2[C]","Event",\n',
        "{t:.9E},{u: .5E},{y: .5E},,", "CH-1 [V]|CH-2 [C]", 100),
    "Keysight BenchLink": (
        "Name:,Data 3/5/2024\nTotal Channels:,2\nChannel,Name,Function,Range\n101,Drive,DC Voltage,Auto\n"
        "102,Oven,Temp (Type K),None\nScan  Control:,Start Action:,Immediately\nScan,Time,101 <Drive> (VDC),102 <Oven> (C)\n",
        "{n},{at:%m/%d/%Y %H:%M:%S}:125,{u},{y}", "101 <Drive> [VDC]|102 <Oven> [C]", 1),
    "DAQami": (
        '"Device: USB-1608G"\n"Serial Number: 1D2F3A4"\n"Channel Count: 2"\n"Sample Count: 240"\n"Scan Rate: 1"\n'
        '"Sample","Date/Time","AI0 (V)","AI1 (V)"\n', '"{n}","{at:%m/%d/%Y %I:%M:%S}.000 {at:%p}","{u}","{y}"', "AI0 [V]|AI1 [V]", 1),
    "WinDaq": ('"C:\\rig.wdq"\n"Samples per sec.",100\n"Relative Time","Volt","Volt"\n', TUV, None, 100),
    "LabJack": ("3/5/2024\n10:15:02 AM\n\nCH0: +Ch=0, -Ch=199\nCH1: +Ch=1, -Ch=199\n\nTime\tv0\tv1\n",
                "{labview:.3f}\t{u}\t{y}", "v0|v1", 100),
    "Dewesoft": (
        "File name: rig.dxd\nStart time: 3/5/2024 10:15:02.123\nNumber of channels: 2\nSample rate: 100\nStore type: always fast\n\n"
        "Events\nEvent Type\tEvent\tTime\tComment\n1\tstoring started\t0\t\n2\tstoring stopped\t2.4\t\n\nData1\n"
        "Time (s)\tAI 1 (N)\tAI 2 (m/s2)\n", "{t}\t{u}\t{y}", "AI 1 [N]|AI 2 [m/s2]", 100),
    "catman": (
        "HBM_CATMAN_DATAFILE_40\n\n05.03.2024\n10:15\nCHANNELS: 3\nSEPARATOR: 9\nMAXLINES: 240\n\n"
        "Time  1 - default sample rate\tForce\tTravel\ns\tkN\tmm\n\nT0 =24/03/05 10:15:02\tT0 =24/03/05 10:15:02\tT0 =24/03/05 10:15:02\n"
        "dt =10 ms\tdt =10 ms\tdt =10 ms\nSerial No. (Electronics): 1\tSerial No. (Electronics): 2\tSerial No. (Electronics): 3\n"
        "Sensor: none\tSensor: U9C\tSensor: WA20\nAmplifier: MX840\tAmplifier: MX840\tAmplifier: MX840\nTare: 0\tTare: 0,1\tTare: 0,2\n\n",
        "{T}\t{U}\t{Y}", "Force [kN]|Travel [mm]", 100),
    "Instron": ('Results Table 1\n,Maximum Load,Modulus\n,(N),(MPa)\n"1","512.3","2100.5"\n\nTime,Extension,Load\n(s),(mm),(N)\n',
                '"{t}","{u}","{y}"', "Extension [mm]|Load [N]", 100),
    "MTS": ("MTS793|MPT|ENU|1|2|.|/|:|1|0|0|A\n\nData Acquisition\t\t\tTime:\t12.5\tSec\t3/5/2024 10:15:02 AM\n"
            "Time\tAxial Force\tAxial Displacement\nSec\tkN\tmm\n", "{t}\t{u}\t{y}", "Axial Force [kN]|Axial Displacement [mm]", 100),
    "Vernier": ("Vernier Format 2\nrig.cmbl 3/5/2024 10:15:02 .\nRun 1\nTime\tForce\tPosition\nt\tF\tx\ns\tN\tm\n\n",
                "{t}\t{u}\t{y}", "Force [N]|Position [m]", 100),
    "phyphox": ('"Time (s)","Acceleration x (m/s^2)","Gyroscope z (rad/s)"\n', "{t:.9E},{u:.9E},{y:.9E}",
                "Acceleration x [m/s^2]|Gyroscope z [rad/s]", 100),
    "Lascar": ("Rig,Time,Celsius(°C),Humidity(%rh),Serial Number\n", "{n},{at:%d/%m/%Y %H:%M:%S},{u},{y}{serial}",
               "Celsius [°C]|Humidity [%rh]", 1),
    "date and time apart": ("Datum;Uhrzeit;Soll;Ist\n", "{at:%d.%m.%Y};{at:%H:%M:%S};{U};{Y}", "Soll|Ist", 1),
    "one heading over date and time": ("Timestamp u y\n", "{at:%Y-%m-%d %H:%M:%S} {u} {y}", "u|y", 1),
    "milliseconds apart": ("Date,Time,Millitm,u,y\n", "{fast:%m/%d/%Y},{fast:%H:%M:%S},{milli},{u},{y}", "u|y", 100),
    "calendar in columns": ("Year,Month,Day,Hour,Minute,Second,u,y\n", "{at:%Y,%m,%d,%H,%M,%S},{u},{y}", "u|y", 1),
    "compact stamps": ("timestamp,u,y\n", "{at:%Y%m%d%H%M%S},{u},{y}", "u|y", 1),
    "stamps to the second": ("time,u,y\n", "{fast:%H:%M:%S},{u},{y}", "u|y", 100),
    "zone offsets": ("_time,u,y\n", "{at:%Y-%m-%dT%H:%M:%S}-05:00,{u},{y}", "u|y", 1),
    "ctime": ("when,u,y\n", "{at:%a %b %d %H:%M:%S %Y},{u},{y}", "u|y", 1),
    "pandas durations": (",u,y\n", "0 days {fast:%H:%M:%S.%f},{u},{y}", "u|y", 100),
    "ROS": ("%time,field.u,field.y\n", "{nanos},{u},{y}", "field.u|field.y", 100),
    "seconds and nanoseconds": ("sec,nanosec,u,y\n", "{whole},{milli}000000,{u},{y}", "u|y", 100),
    "Arduino monitor": ("", "{fast:%H:%M:%S}.{milli:03} -> u:{u},y:{y}", "u|y", 100),
    "Arduino millis": ("millis,pwm,speed\n", "{ms},{u},{y}", "pwm|speed", 100),
    "Arduino labels": ("Booting...\nready\n", "t = {ms} ms, Temp = {u} C, Level = {y} cm", "Temp [C]|Level [cm]", 100),
    "Arduino, labels as cells": ("", "Time\t{t}\tSet\t{u}\tSpeed\t{y}", "Set|Speed", 100),
    "Python logging": ("", "{fast:%Y-%m-%d %H:%M:%S},{milli:03} - INFO - u={u} y={y}", "u|y", 100),
    "Tera Term": ("", "[{fast:%Y-%m-%d %H:%M:%S}.{milli:03}] {u},{y}", None, 100),
    "tagged lines": ("", "$DATA,{u},{y}", None, None),
    "units in cells": ("Time,Drive,Level\n", "{t} s,{u} V,{y} m", "Drive [V]|Level [m]", 100),
    "units as cells": ("", "{at:%H:%M:%S} {u} V {y} A", "Column 2 [V]|Column 4 [A]", 1),
    "summary below": ("time,u,y\n", TUV, "u|y", 100, "\nMean,0.12,0.34\nMax,9.1,3.2\n"),
    "summary below, no time": ("u,y\n", "{u},{y}", "u|y", None, "\nAverage\n0.12,0.34\n"),
    "index and time": ("Sample,Time (ms),u,y\n", "{n},{ms},{u},{y}", "u|y", 100),
    "time last": ("u,y,t\n", "{u},{y},{t}", "u|y", 100),
    "minutes": ("t/min;Q/W;T/°C\n", "{i};{U};{Y}", "Q [W]|T [°C]", 1 / 60),
    "unpadded clock": ("Time,u,y\n", "{at.year}/{at.month}/{at.day} {at.hour}:{at.minute}:{at.second},{u},{y}", "u|y", 1),
    "heading after a key": (";SampleRate, 100,Hz\n;Headers, time,Ax,Ay\n", TUV, "Ax|Ay", 100),
    "Biopac": ("run.acq\n10 msec/sample\n2 channels\nCH1\tCH2\t\n240\t240\t\n", "{u}\t{y}\t", "CH1|CH2", 100),
    "Gamry": ("EXPLAIN\nCURVE\tTABLE\t240\n\tPt\tT\tVf\tIm\n\t#\ts\tV vs. Ref.\tA\n", "\t{i}\t{t}\t{u}\t{y}", "Vf [V vs. Ref.]|Im [A]", 100),
    "Xsens": ("// Update Rate: 100.0Hz\nPacketCounter\tAcc_X\tGyr_Z\n", "{late}\t{u}\t{y}", "Acc_X|Gyr_Z", 100),
    "TIA Portal": ("Sample,X(ms) [05.03.2024 10:15:02 UTC],u,y\n", "{i},{ms},{u},{y}", "u|y", 100),
    "boot messages": ("rst:0x1 (POWERON_RESET)\nload:0x3fff0018,len:4\n", TUV, "Column 2|Column 3", 100),
    "doubled tabs": ("time\t\tu\t\ty\n", "{t}\t{u}\t\t{y}", "u|y", 100),
    "Chinese": ("时间(s),电压(V),电流(A)\n", TUV, "电压 [V]|电流 [A]", 100),
}

PROGRAMS = {
    "LabVIEW, one X": (LVM + SEGMENT, "{t:.6f}\t{u:.6f}\t{y:.6f}", "Drive [V]|Acc [g]", 100),
    "LabVIEW, an X each": (
        LVM + "Channels\t2\t\t\t\nSamples\t240\t\t240\t\nY_Unit_Label\tN\t\tg\t\nX_Dimension\tTime\t\tTime\t\n"
        "X0\t0.00E+0\t\t0.00E+0\t\nDelta_X\t0.010000\t\t0.010000\t\n***End_of_Header***\t\t\t\t\nX_Value\tF\tX_Value\ta\tComment\n",
        "{t:.6f}\t{u}\t{t:.6f}\t{y}", "F [N]|a [g]", 100),
    "LabVIEW, commas": ((LVM + SEGMENT).replace("\t", ","), TUV, "Drive [V]|Acc [g]", 100),
    "LabVIEW waveforms": ("waveform\t[0]\t[1]\nt0\t3/5/2024  10:15:02.12\t3/5/2024  10:15:02.12\ndelta t\t0.010000\t0.010000\n\n"
                          "time\tY[0]\tY[1]\n", "{fast:%m/%d/%Y  %H:%M:%S.%f}\t{u:E}\t{y:E}", "Y[0]|Y[1]", 100),
    "LabVIEW graph": ("Time - Plot 0\tAmplitude - Plot 0\tTime - Plot 1\tAmplitude - Plot 1\n", "{t}\t{u}\t{t}\t{y}",
                      "Amplitude - Plot 0|Amplitude - Plot 1", 100),
    "ControlDesk": (
        "descriptions,General,User,Origin\n,,lab,ControlDesk 7.1\n\ntrace_size,240\n\ntrace_names,,In1,Out1\n"
        "path,,Model Root/u,Model Root/y\nunit,s,V,rad\n\n", "{lead},{t},{u},{y}", "In1 [V]|Out1 [rad]", 100),
    "TwinCAT": (
        "Name\tScope\nStarttime of export\t133541073020000000\tTuesday, March 5, 2024\t10:15:02\n\n"
        "Name\tSetVelo\tName\tActPos\nSymbolComment\t\tSymbolComment\t\nData-Type\tREAL64\tData-Type\tREAL64\n"
        "SampleTime[ms]\t10\tSampleTime[ms]\t10\nVariableSize\t8\tVariableSize\t8\nIndexGroup\t16448\tIndexGroup\t16448\n"
        "Port\t851\tPort\t851\n\nOffset\t0\tOffset\t0\nScaleFactor\t1\tScaleFactor\t1\nUnit\tmm/s\tUnit\tmm\n\n",
        "{ms}\t{u}\t{ms}\t{y}", "SetVelo [mm/s]|ActPos [mm]", 100, "\nEOF\n"),
    "COMSOL": ("% Model:              rig.mph\n% Date:               Mar 5 2024, 10:15\n% Table:              Probe Table 1\n"
               "% Time (s)               Heat flux (W)            Temperature (K)\n", "{t:<25}{u:<25}{y}", "Heat flux [W]|Temperature [K]", 100),
    "Fluent": ('"report-file"\n"Time Step" "lift etc.."\n("Time Step" "drive" "lift" "flow-time")\n', "{n} {u} {y} {t}", "drive|lift", 100),
    "OpenFAST": ("Predictions were generated on 05-Mar-2024\n\nTime      \tWind1VelX \tRotSpeed  \n(s)       \t(m/s)     \t(rpm)     \n",
                 "{t:10.4f}\t{u:10.4E}\t{y:10.4E}", "Wind1VelX [m/s]|RotSpeed [rpm]", 100),
    "ngspice": ("Transient Analysis  Tue Mar  5 10:15:02  2024\n" + "-" * 60 + "\nIndex   time            v(in)           v(out)\n" + "-" * 60 + "\n",
                "{i}\t{t:e}\t{u:e}\t{y:e}\t", "v(in)|v(out)", 100),
    "Tecplot": ('TITLE = "rig"\nVARIABLES = "Time", "u", "y"\nZONE I=240, F=POINT\n', "{t} {u} {y}", "u|y", 100),
    "Fortran": ("      TIME         FORCE         DISP\n", "{t:14.5E}{u:14.5E}{y:14.5E}", "FORCE|DISP", 100),
    "fixed width that touches": ("", "{t:10.4E}{u:+11.4E}{y:+11.4E}", None, 100),
    "numpy.savetxt": ("# t u y\n", "{t:.18e} {u:.18e} {y:.18e}", "u|y", 100),
    "numpy.savetxt, rate above": ("# fs = 2.5 kHz\n# u, y\n", "{u:.6e},{y:.6e}", "u|y", 2500),
    "pandas": (",time,u,y\n", "{i},{t},{u},{y}", "u|y", 100),
    "pandas, no names": (",0,1\n", "{i},{u},{y}", "0|1", None),
    "R": ('"u" "y"\n', '"{n}" {u} {y}', "u|y", None),
    "MATLAB timetable": ("Time,u,y\n", "{t} sec,{u},{y}", "u|y", 100),
    "Octave text": ("# Created by Octave 9.4.0\n# name: data\n# type: matrix\n# rows: 240\n# columns: 3\n", " {t} {u} {y}", None, 100, "\n\n"),
    "Excel, sep line": ("sep=;\nt;u;y\n", "{T};{U};{Y}", "u|y", 100),
    "Excel, quoted commas": ("t,u,y\n", '"{T}","{U}","{Y}"', "u|y", 100),
    "Excel, padded": ("Rig 4,,,,\n,,,,\n,Time [s],u [V],y [V],\n", ",{t},{u},{y},", "u [V]|y [V]", 100, ",,,,\n,,,,\n"),
    "Excel, two heading rows": (",Input,Output\nTime (s),Voltage (V),Speed (rpm)\n", TUV, "Voltage [V]|Speed [rpm]", 100),
    "Origin": ("Time\tDrive\tLevel\ns\tV\tmm\n\trun one\trun two\n", "{t}\t{u}\t{y}", "Drive [V]|Level [mm]", 100),
    "Markdown": ("| t | u | y |\n|---|---|---|\n", "| {t} | {u} | {y} |", "u|y", 100),
    "names with blanks": ("Time (s)  Motor voltage (V)  Shaft speed (rad/s)\n", "{t}  {u}  {y}", "Motor voltage [V]|Shaft speed [rad/s]", 100),
    "units after underscores": ("time_ms,force_N,travel_mm\n", "{ms},{u},{y}", "force_N|travel_mm", 100),
    "signals named like units": ("t,V,A\n", TUV, "V|A", 100),
    "baud rate above": ("Baud rate: 115200\nRamp time: 5 s\nu,y\n", "{u},{y}", "u|y", None),
    "colons": ("", "{u}:{y}", None, None),
}
# fmt: on
LAYOUTS = OSCILLOSCOPES | LOGGERS | PROGRAMS
