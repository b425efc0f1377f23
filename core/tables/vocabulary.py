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


class Term:
    """Words for one thing."""

    def __init__(self, pattern: str) -> None:
        self._pattern = re.compile(rf"\b(?:{pattern})\b")

    def is_in(self, name: str) -> bool:
        """True if the name has one of the words."""
        return self._pattern.search(words(name)) is not None

    def is_all_of(self, name: str) -> bool:
        """True if the name has nothing else."""
        return self.is_in(name) and not self._pattern.sub("", words(name)).strip()


LONGITUDE = Term(r"lon|long|lng|\w*longitud\w*|(geo)?la?e?nge|la?e?ngengrad|lon ?dd")
LATITUDE = Term(r"lat|\w*latitud\w*|(geo)?breite|breitengrad|lat ?dd")
EASTING = Term(
    r"x|x(coord|koord|utm|pos)\w*|(coord|utm)x|east(ings?)?|rechtswert|ost(wert)?|utm ?e|^e$"
)
NORTHING = Term(
    r"y|y(coord|koord|utm|pos)\w*|(coord|utm)y|north(ings?)?|hochwert|nord(wert)?|utm ?n|^n$"
)
COORDINATES = (LONGITUDE, LATITUDE, EASTING, NORTHING)
STATION = Term(
    r"stations?\w*|stn|sta|sites?|site(id|code|name)|well\w*|borehole|bore|location|loc|locid|"
    r"sensor|gauge|gage|monitor|piezometer|sampling point|point|messstelle\w*|standort|brunnen|"
    r"estacion|estacao|stazione|pozo|puits|meetpunt|float|platform"
)
IDENTIFIER = Term(
    r"id|fid|identifier|code|cd|notation|number|nr|num|name|nombre|nom|key|(?<=\w )no$"
)

DATE = Term(r"\w*date|date\w*|\w*datum|fecha|data|dt|day|jour|tag")
TIME = Term(r"\w*time|time\w*|\w*zeit\w*|tijd|period|epoch|^t$|step|seconds|minutes|hours|days")
PARTS = {
    "day of year": Term(r"doy|yday|jday|julian( day)?|day of (the )?year|dayofyear"),
    "year": Term(r"year|yr|yyyy|yy|jahr|ano|anio|any|annee|anno|jaar"),
    "quarter": Term(r"quarter|qtr|quartal|trimestre"),
    "week": Term(r"(iso )?week|wk|woche|kw|semana|semaine"),
    "minute": Term(r"minute|minuto|min|mi|mn|mm 2"),  # "mm" after "MM" has been numbered
    "month": Term(r"month|mon|mo|mm|monat|mes|mois|mese|maand"),
    "day": Term(r"day|dy|dd|da|tag|dia|jour|giorno|dag"),
    "hour": Term(r"hour|hr|hh|hhmm|stunde|hora|heure|ora|uur"),
    "second": Term(r"second|sec|ss|sekunde"),
}
ABOUT_TIME = Term(r"sample|sampling|obs|observation|start|of|utc|gmt|local|lst|ending|beginning|h")
OF_SAMPLING = Term(r"sampl\w*|collect\w*|start|begin\w*|from|obs\w*|mess\w*|probe\w*|utc|gmt")
OF_PAPERWORK = Term(
    r"analy\w*|end|to|until|report\w*|receiv\w*|updat\w*|change\w*|modif\w*|creat\w*|prep\w*|"
    r"install\w*|drill\w*|extract\w*|zone"
)

VALUE = Term(
    r"values?|val|va|results?|conc|concentration|measure(ment|d)?|reading|(mess)?wert|ergebnis|"
    r"valore?|valeur|waarde|resultat|resultado|obs|arithmetic|mean|sample|numeric|reported|data"
)
CONCENTRATION = Term(r"results?|conc|concentration|konzentration|concentracion|messwert")
VARIABLE = Term(
    r"param\w*|variable|analyte|constituent|pollutant|determinand|determinant|substance|compound|"
    r"chemical|contaminant\w*|characteristic|element|component|species|komponente|\w*stoff|"
    r"polluant|magnitud|inquinante|datatype|indicator"
)
LABEL = Term(r"name|label|description|desc")
UNIT = Term(r"units?|uom|\w*einheit|unidade?s?|unite|unita|eenheid")
QUALIFIER = Term(
    r"flags?|qual\w*|remarks?|rmk|sign|prefix|operator|modifier|condition|cens\w*|vorzeichen|lt"
)
SAYS_BELOW = Term(r"below|censored|non ?detect\w*|nd|bdl")
SAYS_DETECTED = Term(r"detect(ed)?( flag| yn| y n)?$")
LIMIT = Term(r"limit|lod|loq|lor|mdl|dl|rl|mrl|pql|\w*grenze")
DEPTH = Term(r"depth|z|tiefe|profondeur|profundidad|horizon")
HEIGHT = Term(r"alt|altitude?|elev|elevation|hohe|hoehe")
BOOKKEEPING = Term(r"fold|poc|fips|uncertainty|error|precision|dilution|method|qa|qc|field \d+")
TOTAL = Term(
    r"(grand |sub ?)?totals?|totale|totaal|sum|summe|suma|somme|gesamt\w*|insgesamt|mean|average|"
    r"avg|mittel(wert)?|moyenne|promedio"
)
STATISTIC = Term(r"min(imum)?|max(imum)?|median|count|std|stdev|sd|annual")
