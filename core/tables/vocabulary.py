"""What the names of columns say, in English and in the larger languages of western Europe."""

from __future__ import annotations

import re
import unicodedata
from functools import lru_cache

_HUMPS = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})")


@lru_cache(maxsize=1024)
def words(name: str) -> str:
    """Such as "sample date" for "SampleDate" or "SAMPLE_DATE". Accents are dropped."""
    letters = unicodedata.normalize("NFKD", _HUMPS.sub(" ", name[:200]))
    plain = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return " ".join(re.findall(r"[^\W_]+", plain.casefold()))


class Wording:
    """Words for one thing."""

    def __init__(self, pattern: str) -> None:
        self._pattern = re.compile(rf"\b(?:{pattern})\b")

    def is_in(self, name: str) -> bool:
        """True if the name has one of the words."""
        return self._pattern.search(words(name)) is not None

    def is_all_of(self, name: str) -> bool:
        """True if the name has nothing else."""
        return self.is_in(name) and not self._pattern.sub("", words(name)).strip()


LONGITUDE = Wording(r"lng|\w*longitud\w*|(geo)?la?e?nge|la?e?ngengrad|lon dd|long?(dd?|deg)?")
LATITUDE = Wording(r"\w*latitud\w*|(geo)?breite|breitengrad|lat dd|lat(dd?|deg)?")
EASTING = Wording(
    r"x|x(coord|koord|utm|pos)\w*|(coord|utm)x|east(ings?)?|rechtswert|ost(wert)?|utm ?e|^e$"
)
NORTHING = Wording(
    r"y|y(coord|koord|utm|pos)\w*|(coord|utm)y|north(ings?)?|hochwert|nord(wert)?|utm ?n|^n$"
)
COORDINATES = (LONGITUDE, LATITUDE, EASTING, NORTHING)
SYSTEM = Wording(r"epsg|srid|crs|utm ?zone|zone utm|huso|fuseau")
STATION = Wording(
    r"stations?\w*|stn|sta|sites?|site(id|code|name)|well\w*|borehole|bore|location|loc|locid|"
    r"sensor|gauge|gage|monitor|piezometer|sampling point|point|messstelle\w*|standort|brunnen|"
    r"estacion|estacao|stazione|pozo|puits|meetpunt|float|platform"
)
IDENTIFIER = Wording(
    r"id|fid|identifier|code|cd|notation|number|nr|num|name|nombre|nom|key|(?<=\w )no$"
)

DATE = Wording(r"\w*date|date\w*|\w*datum|fecha|data|dt|day|jour|tag|aaaamm(jj|dd)\w*|jjjjmmtt\w*")
TIME = Wording(
    r"\w*time|time\w*|\w*zeit\w*|tijd|tid|tm|clock|period|epoch|^t$|step|"
    r"seconds|minutes|hours|days"
)
PARTS = {
    "day of year": Wording(r"doy|yday|jday|julian( day)?|day of (the )?year|dayofyear"),
    "year": Wording(r"year|yr|yyyy|yy|jahr|ano|anio|any|annee|anno|jaar"),
    "quarter": Wording(r"quarter|qtr|quartal|trimestre"),
    "week": Wording(r"(iso )?week|wk|woche|kw|semana|semaine"),
    "minute": Wording(r"minute|minuto|min|mi|mn|mm 2"),  # "mm" after "MM" has been numbered
    "month": Wording(r"month|mon|mo|mm|monat|mes|mois|mese|maand"),
    "day": Wording(r"day|dy|dd|da|tag|dia|jour|giorno|dag"),
    "hour": Wording(r"hour|hr|hh|hhmm|stunde|hora|heure|ora|uur"),
    "second": Wording(r"second|sec|ss|sekunde"),
}
ABOUT_TIME = Wording(
    r"sampled?|sampling|obs|observation|start|of|utc|gmt|local|lst|ending|beginning|h|"
    r"collect(ed|ion)|measure(d|ment)|reading|probenahme|[pmcea][sd]t|ces?t|mes?z"
)
TIME_OF_DAY = Wording(
    r"time( (of )?day)?|day time|(sample|start|obs)time|"
    r"(uhr|mess|probenahme)?zeit|tijd|tid|tm|clock"
)
OTHER_TIME = Wording(
    r"duration|dauer|duree|elapsed|length|sun ?(rise|set|shine)|residence|travel|exposure|holding|"
    r"response|retention|run|purge|pumping|max|min"
)
OF_MONTHS = Wording(r"(year ?)?month|yyyymm|ym|(jahr ?)?monat|mes|mois|mese|maand")
OF_SAMPLING = Wording(r"sampl\w*|collect\w*|start|begin\w*|from|obs\w*|mess\w*|probe\w*|utc|gmt")
OF_PAPERWORK = Wording(
    r"analy\w*|end|to|until|report\w*|receiv\w*|updat\w*|change\w*|modif\w*|creat\w*|prep\w*|"
    r"install\w*|drill\w*|extract\w*|zone"
)
TIME_ZONE = Wording(r"time ?zone|tz|tzone|utc offset")

VALUE = Wording(
    r"values?|val|va|results?|conc|concentration|measure(ment|d)?|reading|(mess)?wert|ergebnis|"
    r"valore?|valeur|waarde|resultat|resultado|obs|arithmetic|mean|sample|numeric|reported|data"
)
BESIDE_VALUE = Wording(r"va|obs|mean|sample|numeric|reported|measured")
"""Alone, these do not say that a field holds the values."""
AS_REPORTED = Wording(r"results?|value|text|txt|string|str|raw|original|formatted|display")
CONCENTRATION = Wording(r"results?|conc|concentration|konzentration|concentracion|messwert")
VARIABLE = Wording(
    r"param\w*|variable|analyte|constituent|pollutant|determinand|determinant|substance|compound|"
    r"chemical|contaminant\w*|characteristic|element|component|species|komponente|\w*stoff|"
    r"polluant|magnitud|inquinante|datatype|indicator"
)
LABEL = Wording(r"name|label|description|desc")
UNIT = Wording(r"units?|uom|\w*einheit|unidade?s?|unite|unita|eenheid")
QUALIFIER = Wording(
    r"flags?|qual(ifier)?s?|quality (code|flag)|"
    r"remarks?|rmk|sign|prefix|operator|modifier|condition|cens\w*|vorzeichen|lt"
)
SAYS_BELOW = Wording(
    r"below|under|unter|less|censored|(non?|not|un) ?(detect|quantif)\w*|nd|bdl|blq|bql|lt|"
    r"nicht nach\w*"
)
SAYS_DETECTED = Wording(
    r"(is)?detect(s|ed|ion|ado|e)?(flag)?(?! (limit|level))|quantified|hit|nachgewiesen|nachweis|"
    r"above (the )?(detection|reporting|lod|loq|m?dl|m?rl)"
)
OF_DETECTION = Wording(
    r"censored|(non?|not|un) ?(detect|quantif)\w*|b[dq]l|blq|detection|quanti\w*|reporting|"
    r"lo[dqr]|m?[dr]l|pql|(nachweis|bestimmungs)grenze"
)
"""These can only be about a limit of detection, unlike "below" or "detected"."""
BESIDE_DETECTED = Wording(r"is|was|the|than|lab|analyte|y|n|yn|yes|no|ind(icator)?|status|\d+")
OF_LAW = Wording(
    r"legal|regulat\w*|statutory|guide\w*|standard|action|permi\w*|consent|exceed\w*|"
    r"drinking|who|mcl|eqs|upper"
)
"""A limit with one of these is none of detection."""
LAB_QUALIFIER = Wording(r"qualifiers?")
VALIDITY = Wording(r"(is )?valid(ity|e|ite)?( flag| code)?|gultig")
QUALITY = Wording(r"quality|q[ac]( \d+)?")
LIMIT = Wording(r"limite?|lod|loq|lor|mdl|dl|rl|mrl|pql|\w*grenze")
DEPTH = Wording(r"depth|z|tiefe|profondeur|profundidad|horizon")
BESIDE_DEPTH = Wording(
    r"sampl\w*|top|bottom|base|mid|upper|lower|from|to|start|end|min|max|screen|well|total|"
    r"sensor|probe|soil|layer|activity|height|measure|value|of|in|[cm]?m|ft|feet|met(er|re)s|\d+"
)
"""With only these, a depth says where a value was measured. "Snow depth" is itself a value."""
HEIGHT = Wording(r"alt|altitude?|elev|elevation|hohe|hoehe")
DIRECTION = Wording(
    r"(w|wind|wave|current)?dir(ection|eccion|ezione)?|wd|wdr|drct|mwd|azimuth?|bearing|heading|"
    r"aspect|\w*richtung"
)
BOOKKEEPING = Wording(
    r"^sample$|^obs$|fold|poc|fips|uncertainty|error|precision|dilution|method|qa|qc|field \d+"
)
DERIVED = Wording(r"count|complete\w*|coverage|capture|aqi|index|n obs")
"""Beside a concentration, these are figures about it."""
SUBSTANCE = Wording(
    r"no[23x]?|nh[34]|so[24]|po4|o3|co2?|ch4|pm ?(10|2 5|25|1)|ph|toc|doc|bod5?|cod|tds|tss|"
    r"nitr[ai]te?|ammoni(a|um)|sul(ph|f)ate?|chloride?|fluoride?|phosph(ate?|orus)|ozone?|oxygen|"
    r"nitrogen|benz(ene|ol)|tolu(ene|ol)|xylenes?|tce|pce|mtbe|arsenic|cadmium|calcium|chromium|"
    r"copper|iron|lead|magnesium|manganese|mercury|nickel|potassium|sodium|zin[ck]|zn|cu|pb|cd|fe|"
    r"temp(eratur[ea]?)?|conductivity|turbidity|salinity|humidity|precipitation|tmin|tmax|prcp"
)
"""What is often measured, by which to know a field of variables whatever its name."""
TOTAL = Wording(
    r"(grand |sub ?)?totals?|totale|totaal|sum|summe|suma|somme|gesamt\w*|insgesamt|mean|average|"
    r"avg|mittel(wert)?|moyenne|promedio"
)
STATISTIC = Wording(r"min(imum)?|max(imum)?|median|count|std|stdev|sd|annual")
