"""The sections and fields of each version of the RAW format.

In each table, a key is the first version to which its entry applies. A layout stops at the last
field that is used, and gives the defaults of PSS/E.
"""

from collections.abc import Mapping
from functools import cache

from swingkit.grid._formats._fields import Layout, layout

VERSIONS = range(23, 37)

HEADER = layout("IC=0 SBASE=100 REV=0 XFRRAT NXFRAT BASFRQ=0")

_DC = "area, two-terminal DC, VSC DC"
_TAIL = "impedance correction, multi-terminal DC, multi-section, zone, transfer, owner, FACTS"
_LATER = f"transformer, {_DC}, {_TAIL}, switched shunt, GNE, induction machine"
_EARLY = f"generator, branch, transformer adjustment, {_DC}, switched shunt, {_TAIL}"
_SECTIONS = {
    23: f"bus, {_EARLY}",
    24: f"bus, load, {_EARLY}",
    27: f"bus, load, generator, branch, transformer, {_DC}, switched shunt, {_TAIL}",
    31: f"bus, load, fixed shunt, generator, branch, {_LATER}",
    34: f"bus, load, fixed shunt, generator, branch, switching device, {_LATER}, substation",
    36: "bus, load, fixed shunt, voltage droop, generator, rating set, branch, switching device, "
    f"{_LATER}, load type, interface, interface element, substation",
}

_RATES = " ".join(f"RATE{n}" for n in range(1, 13))
_LOAD = "I ID STATUS=1 AREA ZONE PL=0 QL=0 IP=0 IQ=0 YP=0 YQ=0 OWNER"
_SCHEDULE = "I ID PG=0 QG=0 QT=9999 QB=-9999 VS=1 IREG=0"
_MACHINE = "MBASE ZR=0 ZX=1 RT=0 XT=0 GTAP=1 STAT=1 RMPCT=100 PT=9999 PB=-9999"
_WIND = "O1 F1 O2 F2 O3 F3 O4 F4 WMOD=0 WPF=1"
_ENDS = "GI=0 BI=0 GJ=0 BJ=0 ST=1"
_TAPS = "RMA RMI VMA VMI NTP TAB=0"
_BRIDGE = "IP NB ANMX ANMN RC=0 XC EBAS TR=1 TAP=1"
_VSC = "IBUS TYPE MODE=1 DCSET ACSET=1 ALOSS=0 BLOSS=0 MINLOSS=0 SMAX IMAX PWF"
_FACTS = "NAME I J=0 MODE=1 PDES=0 QDES=0 VSET=1 SHMX=9999 TRMX VTMN VTMX VSMX IMX LINX"
_MOTOR = (
    "TCODE BCODE MBASE RATEKV=0 PCODE=1 PSET H A B D E "
    "RA=0 XA=0 XM=2.5 R1=999 X1=999 R2=999 X2=999 X3=0"
)

_LAYOUTS: dict[str, dict[int, str]] = {
    "bus": {
        23: "I IDE=1 PL=0 QL=0 GL=0 BL=0 AREA=1 VM=1 VA=0 NAME BASKV=0 ZONE=1",
        24: "I NAME BASKV=0 IDE=1 GL=0 BL=0 AREA=1 ZONE=1 VM=1 VA=0 OWNER=1",
        31: "I NAME BASKV=0 IDE=1 AREA=1 ZONE=1 OWNER=1 VM=1 VA=0",
    },
    "load": {24: _LOAD, 34: f"{_LOAD} SCALE INTRPT DGENP=0 DGENQ=0 DGENF=0"},
    "fixed shunt": {31: "I ID STATUS=1 GL=0 BL=0"},
    "voltage droop": {36: "NAME STATUS=1"},
    "generator": {
        23: f"{_SCHEDULE} {_MACHINE} {_WIND}",
        35: f"{_SCHEDULE} NREG {_MACHINE} BASLOD {_WIND}",
        36: f"{_SCHEDULE} NREG {_MACHINE} BASLOD {_WIND} DROOPNAME",
    },
    "branch": {
        23: f"I J CKT R=0 X B=0 RATEA RATEB RATEC RATIO=0 ANGLE=0 {_ENDS}",
        27: f"I J CKT R=0 X B=0 RATEA RATEB RATEC {_ENDS}",
        34: f"I J CKT R=0 X B=0 NAME {_RATES} {_ENDS}",
        36: f"I J CKT R=0 X B=0 NAME {_RATES} {_ENDS} BP MET",
    },
    "switching device": {
        34: f"I J CKT X=0.0001 {_RATES} STAT=1",
        36: "I J CKT X=0.0001 RSETNAM STAT=1",
    },
    "transformer adjustment": {23: "I J CKT ICONT=0 RMA RMI VMA VMI STEP TABLE=0 CNTRL=1"},
    "transformer": {
        23: "I J K=0 CKT CW=1 CZ=1 CM=1 MAG1=0 MAG2=0 NMETR NAME STAT=1 "
        "O1 F1 O2 F2 O3 F3 O4 F4 VECGRP ZCOD=0"
    },
    "transformer impedance": {
        23: "R1-2=0 X1-2 SBASE1-2 R2-3=0 X2-3 SBASE2-3 R3-1=0 X3-1 SBASE3-1 VMSTAR=1 ANSTAR=0"
    },
    "transformer winding": {
        23: f"WINDV NOMV=0 ANG=0 RATA RATB RATC COD=0 CONT {_TAPS}",
        34: f"WINDV NOMV=0 ANG=0 {_RATES} COD=0 CONT {_TAPS}",
        35: f"WINDV NOMV=0 ANG=0 {_RATES} COD=0 CONT NOD {_TAPS}",
    },
    "two-terminal DC": {23: "NAME MDC=0 RDC SETVL VSCHD VCMOD RCOMP=0"},
    "DC converter": {
        23: f"{_BRIDGE} TMX TMN STP IC IF IT ID XCAP=0",
        35: f"{_BRIDGE} TMX TMN STP IC ND IF IT ID XCAP=0",
    },
    "VSC DC": {23: "NAME MDC=1 RDC"},
    "VSC converter": {
        23: f"{_VSC} MAXQ=9999 MINQ=-9999 REMOT=0 RMPCT=100",
        35: f"{_VSC} MAXQ=9999 MINQ=-9999 REMOT=0 NREG RMPCT=100",
    },
    "multi-terminal DC": {23: "NAME NCONV NDCBS NDCLN MDC=0 VCONV VCMOD VCONVN=0"},
    "multi-terminal converter": {23: f"{_BRIDGE} TPMX TPMN TSTP SETVL DCPF MARG CNVCOD=1"},
    "DC bus": {23: "IDC IB=0 AREA ZONE DCNAME IDC2=0 RGRND=0"},
    "DC link": {23: "IDC JDC DCCKT RDC", 31: "IDC JDC DCCKT MET RDC"},
    "FACTS": {
        23: f"{_FACTS} OWNER SET1=0 SET2=0 VSREF REMOT=0 RMPCT=100",
        29: f"{_FACTS} RMPCT=100 OWNER SET1=0 SET2=0 VSREF REMOT=0",
    },
    "switched shunt": {
        23: "I MODSW=1 VSWHI VSWLO SWREM BINIT=0",
        29: "I MODSW=1 VSWHI VSWLO SWREM RMIDNT BINIT=0",
        30: "I MODSW=1 VSWHI VSWLO SWREM RMPCT RMIDNT BINIT=0",
        32: "I MODSW=1 ADJM STAT=1 VSWHI VSWLO SWREM RMPCT RMIDNT BINIT=0",
        35: "I ID MODSW=1 ADJM STAT=1 VSWHI VSWLO SWREG NREG RMPCT RMIDNT BINIT=0",
    },
    "GNE": {23: "NAME MODEL NTERM=1"},
    "induction machine": {
        23: f"I ID STAT=1 SCODE DCODE AREA ZONE OWNER {_MOTOR}",
        36: f"I ID STAT=1 SCODE DCODE AREA ZONE OWNER NAME {_MOTOR}",
    },
}


def sections(version: int) -> list[str]:
    """The sections of a file, in order."""
    return _for_version(_SECTIONS, version).split(", ")


@cache
def layout_of(what: str, version: int) -> Layout:
    return layout(_for_version(_LAYOUTS[what], version) if what in _LAYOUTS else "I")


def _for_version(forms: Mapping[int, str], version: int) -> str:
    return forms[max(first for first in forms if first <= version)]
