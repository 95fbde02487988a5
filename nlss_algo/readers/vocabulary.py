"""The words in which files name units, time, counters and the sample rate."""

import math
import re

from nlss_algo.base.errors import NlssError
from nlss_algo.readers.cells import parse_number

_SECONDS = {
    1e-12: "ps",
    1e-9: "ns nsec nanos nanosecond nanoseconds",
    1e-6: "us µs μs usec µsec micros microsec microsecond microseconds",
    1e-3: "ms msec msecs millis millisec millisecond milliseconds millisekunden",
    1.0: "s sec secs second seconds sek sekunde sekunden seconde secondes seg segundos secondi 秒",
    60.0: "min mins minute minutes minuten minutos",
    3600.0: "h hr hrs hour hours std stunden heures horas",
    86400.0: "d day days tage",
}
SECONDS_IN = {word: seconds for seconds, words in _SECONDS.items() for word in words.split()}

_BASE = (
    "V|A|W|N|m|s|g|G|K|C|F|H|J|T|S|L|l|Hz|Pa|bar|psi|M|Ω|rad|deg|rpm|RPM|Nm|mol|"
    "dB[A-Za-z]{0,3}|Wh|Ah|VA|Vpp|Vrms|VDC|lb[fs]?|ft|in|lx|lux|ppm|pH|eV|Torr|atm|rev|h|min|sec|"
    "°[CFK]?|º[CF]|℃|%(?: ?(?i:r[hf]))?|‰|ε|strain|"
    "(?i:ohms?|volts?|amps?|amperes?|newtons?|watts?|pascals?|meters?|metres?|counts?|degrees?|deg ?[CF]|"
    "celsius|kelvin|percent|"
    "a\\.u\\.|sequence|samples?|seconds?|inch|gal|lpm|gpm|sccm|slm|mmhg|mph)"
)
_FACTOR = rf"[pnuµμmcdhkMG]?(?:{_BASE})(?:\^-?\d|-\d|(?<=[sm])[23]|[²³])?"
_UNIT = re.compile(rf"(?:1/)?{_FACTOR}(?:\s?[/*·.\- ]\s?{_FACTOR}){{0,3}}|-")
_BRACKETED = re.compile(r"(.*?)(\s*)(?:\(([^()]*)\)|\[([^\[\]]*)\])")
_SPELLED = {
    "volt": "V",
    "volts": "V",
    "ampere": "A",
    "amp": "A",
    "amps": "A",
    "newton": "N",
    "newtons": "N",
    "-": "",
    "none": "",
}
_TIME = re.compile(
    r"(?:^|[^a-z])(?:time|times|timestamps?|datetime|zeit|messzeit|uhrzeit|zeitstempel|temps|tiempo|tempo|"
    r"tijd|tid|czas|čas|aika|zaman|idő|elapsed|epoch|unixtime|runtime|uptime|millis|micros|seconds?|secs?)"
    r"(?:$|[^a-z])|время|时间|時間|時刻|시간"
)
_QUANTITY = re.compile(
    r"(?:^|[^a-z])(?:[uvyr]\d*(?![a-z])|in(?:put)?(?![a-z])|out|volt|vin|curr|forc|load|temp(?![os])|pos|dis|"
    r"set|ref|ramp|theta|phi|omega|alpha|enc|dist|target|sweep|dac|"
    r"speed|angle|strain|press|level|pwm|duty|freq|wave|amp|ch\w*\d|signal|value)"
)
_SHORT_TIME = re.compile(
    r"(?:t|ts|tt|tout|tsim|tvec|t[ _]?\d|x[ _-]?(?:axis|values?)(?: \d+)?|x|date|"
    r"(?:.*[ _])?(?:clock|clk|ticks?|stamp|rtc))"
)
_COUNTER = re.compile(
    r"#|n|k|i|x|id|idx|no\.?|nr\.?|num|number|index|row|line|record|scan|count|counter|sequence|points?|"
    r"(?:.*\.)?seq|.*_id|.+(?:counter|index)|frame|(?:time )?step|iteration|unnamed: 0|"
    r"(?:samples?|record|scan|row|data ?point)(?:[ _]?(?:#|no\.?|nr\.?|number|index|count|id))?"
)

# Each pattern has a specific first group and a vaguer second one, which counts only if no first one matches.
_RATE_KEY = (
    r"sampl(?:e|ing)[ _-]?(?:rate|freq(?:uency)?)|scan[ _]?rate|abtast(?:rate|frequenz)|"
    r"fr[ée]quence d.[ée]chantillonnage|samples[ _]per[ _]sec(?:ond|\.)?|"
    r"acquisition[ _]rate|f_?s(?:amp(?:le|ling)?)?(?:_hz)?|samp_?(?:rate|freq)",
    r"(?:(?:data|frame|update|output|log(?:ging)?)[ _]?)?rate|srate|sr|sfreq",
)
_STEP_KEY = (
    r"sampl(?:e|ing)[ _-]?(?:interval|period|time)|abtast(?:zeit|intervall)|delta[ _]?[xt]|"
    r"time[ _]?(?:step|interval)|[xt][ _]?inc(?:rement)?|wf_increment|hresolution|tinterval|"
    r"dt|t_?s(?:amp(?:le|ling)?)?",
    r"increment|intervall?",
)
_VALUE = (
    r"(?:[ _]*[(\[]?(?P<before>[a-zµμ/]{1,12})[)\]]?)??[\s:=,;\"]+(?:ch\d:)?"
    r"(?P<number>\+?(?:\d{1,3}(?:[ ']\d{3})+|\d+(?:[.,]\d+){0,3}|[.,]\d+)\.?(?:e[+-]?\d+)?)(?![\d:/-])"
    r"[ \t,;]*[(\[]?(?P<after>[a-zµμ/]*)"
)
_PER_SAMPLE = re.compile(r"^([\d.]+ ?[a-zµ]+)/sample\b")
_PER_SECOND = re.compile(r"([kKMmG]?)(?i:hz|hertz|sa?/s|sps|samples?/s(?:ec(?:ond)?)?|1/s)")
_PER_SAMPLES = re.compile(
    r"(?i:^/|^[kmg]?(?:sa?|samples?|scans?|points?|pts)/|/(?:sa|scan|div|p))"
)  # not mV/s
_SCALE = {"": 1.0, "m": 1e-3, "k": 1e3, "K": 1e3, "M": 1e6, "G": 1e9}


def unbracket(text: str) -> str:
    return text[1:-1].strip() if text[:1] + text[-1:] in ("()", "[]") else text


def is_unit(text: str) -> bool:
    return len(text) < 24 and (bool(_UNIT.fullmatch(text)) or text.lower() in SECONDS_IN)


def tidy_unit(text: str) -> str:
    text = unbracket(text.strip())
    return _SPELLED.get(text.lower(), text)


def split_unit(heading: str) -> tuple[str, str]:
    """A column's heading as name and unit. V(out) and "Force (left)" are names as a whole."""
    if len(heading) > 200:
        return heading, ""
    if match := _BRACKETED.fullmatch(heading):
        name, gap, unit = match[1], match[2], (match[3] or match[4] or "").strip()
        if re.search(r"\d:\d\d", unit):  # the time of the recording
            return split_unit(name)
        probe = name.upper() in ("V", "I") and not gap and unit not in ("V", "A", "mV", "mA")
        if not probe and (is_unit(unit) or (match[4] and not unit.isdigit())):
            return name.rstrip(" _,"), tidy_unit(unit)
    if (match := re.fullmatch(r"(.*?)\s*(?:/|(?:^| )in |,)\s*(\S+)", heading)) and is_unit(match[2]):
        symbol = len(match[1]) == 1 and match[1] not in "mVNWlLgJAK"  # T/°C is a quantity, and m/s a unit
        whole = "/" in heading and is_unit(heading) and not symbol
        return (heading, "") if whole else (match[1], tidy_unit(match[2]))
    if (match := re.fullmatch(r"(.+?) ?[(\[]([^()\[\]]+)[)\]]([ _.:-].*\d)", heading)) and is_unit(match[2]):
        return match[1] + match[3], tidy_unit(match[2])  # "Force (N) Run #2"
    if (match := re.match(r"[^,]+, (\S+) \(", heading)) and is_unit(match[1]):
        return heading, match[1]
    return heading, ""


def _spaced(name: str) -> str:
    return re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()


def says_time(name: str) -> bool:
    return bool(_TIME.search(_spaced(name)))


def hints_time(name: str) -> bool:
    """Names that time often has, but other things too."""
    short = _SHORT_TIME.fullmatch(name.lower()) or re.fullmatch(r"t[ _]\w+|t[A-Z]\w*", name)
    return bool(short) or name.lower() in SECONDS_IN or "date" in name.lower()


def says_quantity(name: str) -> bool:
    """Names of what is measured or applied, which may rise as evenly as time does."""
    return bool(_QUANTITY.search(_spaced(name)))


def names_clock(heading: str) -> bool:
    """Whether a heading suits a column of time, or one that counts the rows."""
    name, unit = split_unit(heading)
    return says_time(name) or hints_time(name) or says_counter(name) or unit.lower() in SECONDS_IN


def says_key(name: str) -> bool:
    """Names of the numbers by which a database tells its records apart."""
    return bool(
        re.fullmatch(r"(?:.*[ _.])?(?:id|pk)|table|(?:record|row)[ _]?(?:id|no\.?|number)", _spaced(name))
    )


def says_counter(name: str) -> bool:
    return bool(_COUNTER.fullmatch(name.lower()))


def seconds_per_unit(name: str, unit: str) -> float | None:
    """The length of a time column's unit, from the unit or from a word of its name such as time_ms."""
    words = [unit.lower(), *reversed(re.findall(r"[^\W\d_]+", name.lower())), *_spaced(name).split()[-1:]]
    return next((SECONDS_IN[word] for word in words if word in SECONDS_IN), None)


def stated_rate(lines: list[str]) -> tuple[float, str] | None:
    """The sample rate in Hz that one of these settings gives, and the words that give it."""
    lines = [_PER_SAMPLE.sub(r"dt \1", line[:1000]) for line in lines]
    for rate_key, step_key in zip(_RATE_KEY, _STEP_KEY, strict=True):
        lead = r"(?<![a-z])" if rate_key is _RATE_KEY[0] else r"(?:^[\W_]*|[\t;,] *)"  # not "Baud rate"
        pattern = re.compile(rf"{lead}(?:(?P<rate>{rate_key})|{step_key})(?![a-z]){_VALUE}", re.IGNORECASE)
        for match in (match for line in lines for match in pattern.finditer(line)):
            value = parse_number(match["number"], ".")
            if match["rate"] is None or re.search(r",\d{3}e", match["number"], re.IGNORECASE):
                value = parse_number(match["number"], "," if "." not in match["number"] else ".")
            units = [unit for unit in (match["before"], match["after"]) if unit and "/" in unit]
            if value is None or not 0 < value < math.inf or not all(map(_PER_SAMPLES.search, units)):
                continue
            if (
                rate := _in_hertz(value, match["after"], match["before"] or "", bool(match["rate"]))
            ) < math.inf:
                return rate, " ".join(match[0].split()).strip(",;#% ")
    return None


def parse_rate(text: str) -> float:
    """A typed sample rate in Hz, from 500, 2.5 kHz, or the time between samples, such as (every) 4 s."""
    match = re.fullmatch(r"\s*(?:every (?=.*[a-z]))?(.*[\d.])\s*([^\d\s]*)\s*", text)
    if match and (value := parse_number(match[1], ".")) and value > 0:
        unit = match[2]
        known = unit in _SCALE or _PER_SECOND.fullmatch(unit) or unit.lower() in SECONDS_IN
        if known and 1e-30 < (rate := _in_hertz(value, unit, "", True)) < 1e30:
            return rate
    raise NlssError(f"'{text}' is no sample rate. Type a positive number of Hz, such as 500 or 2.5 kHz.")


def _in_hertz(value: float, after: str, before: str, is_rate: bool) -> float:
    for unit in (after, before):
        if match := _PER_SECOND.fullmatch(unit):
            return value * _SCALE[match[1]]
        if unit.lower() in SECONDS_IN:  # loggers also say "Sample rate: 10 ms"
            return float(f"{1 / value / SECONDS_IN[unit.lower()]:.14g}")
    return value * _SCALE.get(after, 1.0) if is_rate else float(f"{1 / value:.14g}")
