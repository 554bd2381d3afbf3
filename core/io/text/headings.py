"""What a column's heading means, in the words of surveying software in several languages."""

from __future__ import annotations

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from ..crs.wkt import FOOT, unit_named


def _set_of(words: str) -> set[str]:
    return set(words.split())


AXES = ("x", "y", "z")
# Ways to name x and y; the first of which a file has both is used.
COMPASS, INITIALS, LETTERS, DEGREES = range(4)
# Ways to name z, from the plainest. Depths grow downwards.
Z, ELEVATION, HEIGHT, H, ELLIPSOIDAL, VALUE, DEPTH = range(7)
UNSURE = 10  # added to the rank of a heading that also has words that we do not know

# Words are in lower case, without accents.
AXIS_WORDS = {
    ("x", COMPASS): "easting eastings east westing rechtswert rechts rw ostwert ost est este "
    "rechtswerte eastern eastg estng eas abscisse abscisa oost leste",
    ("y", COMPASS): "northing northings north southing hochwert hoch hw nordwert nord norte "
    "hochwerte northern northg nrthng nor nrth ordonnee ordenada noord",
    ("x", INITIALS): "e",
    ("y", INITIALS): "n",
    ("x", LETTERS): "x px",
    ("y", LETTERS): "y py",
    ("x", DEGREES): "longitude longitud lon long lng lange laenge langengrad",
    ("y", DEGREES): "latitude latitud lat breite breitengrad",
    ("z", Z): "z pz",
    ("z", ELEVATION): "elevation elevations elev elv ele el elevacion cota cote quota rl level "
    "niveau nivel altimetrie",
    ("z", HEIGHT): "height heights hgt up altitude altitud alti alt hohe hoehe hohen hoehen hoogte",
    ("z", H): "h ht hauteur altura",  # these are also the heights of poles and of trees
    ("z", VALUE): "value val gridcode band rastervalu dem dtm dsm dgm dom mnt mns mde mdt wert "
    "valeur valor",
    ("z", DEPTH): "depth tiefe profondeur profundidad sounding",
}
# Other LAS fields, by laspy's names.
FIELD_WORDS = {
    "intensity": "intensity intensitat intensitaet intensite intensidad i",
    "classification": "classification class klassifikation klassifizierung klasse classe "
    "clasificacion clase",
    "return_number": "returnnumber returnnum return",
    "number_of_returns": "numberofreturns numreturns returns",
    "gps_time": "gpstime gpszeit tempsgps tiempogps",
    "point_source_id": "pointsourceid",
    "user_data": "userdata",
    "red": "red colorred colourred diffusered rot rouge rojo rf r",
    "green": "green colorgreen colourgreen diffusegreen grun gruen vert verde gf g",
    "blue": "blue colorblue colourblue diffuseblue blau bleu azul bf b",
}
FIELDS = (*AXES, *FIELD_WORDS)
# Words that leave an axis what it is: those before it, and those after it.
BEFORE = _set_of(
    "grid local ground utm gk orth ortho orthometric orthometrische ellipsoid ellipsoidal ellip "
    "ell ellipsoidische elipsoidal gelande gelaende normalhohe reduced coord coordinate coordenada "
    "coordonnee koord koordinate pos position geog geogr"
)
AFTER = _set_of(
    "m ft feet foot us usft sft meter meters metre metres metros deg degrees dd mm cm coord "
    "coordinate coordinates koord koordinate wert value ortho orthometrique ortometrica "
    "ellipsoidale elipsoidal"
)
POINT = {"point", "pt", "pnt", "punkt", "punto"}
HARMLESS = BEFORE | AFTER | POINT
HARMLESS |= _set_of("wgs etrs nad navd ngf ign nn nhn msl asl lambert l lv above sea de du in")
HARMLESS |= _set_of("sol terrain terreno suelo")
# Words that make an axis something else: its error, a direction, or an instrument's.
NOT_AN_AXIS = _set_of(
    "error err rms rmse sd std stdev stddev dev sigma accuracy acc precision prec quality residual "
    "res delta d diff offset shift normal velocity vel antenna ant instrument target rod pole "
    "prism geoid undulation antenne antennen antena fehler erreur ecart angle scale min max"
)
# Headings of columns that hold no coordinate, without their spaces.
LABELS = re.compile(
    r"(point|pt|pnt|punkt|pkt|punto|p|object|feature|f|o|g|u|station|line)?"
    r"(id|no|nr|num|number|nummer|numero|name|nom|nombre|index|code)?"
    r"|matricule|codigo|desc|description|label|layer|row|col|column|date|time|timestamp|zeit"
    r"|reflectance|amplitude|range|scanangle|scananglerank|scandirectionflag|edgeofflightline"
)


class Meaning(NamedTuple):
    """A LAS field, and the way in which a heading names it; lower ranks are plainer."""

    field: str
    rank: int


AXIS_BY_WORD = {word: Meaning(*key) for key, words in AXIS_WORDS.items() for word in words.split()}
FIELD_BY_WORD = {
    word: Meaning(field, rank)
    for field, words in FIELD_WORDS.items()
    for rank, word in enumerate(words.split())
}


def words_of(heading: str) -> list[str]:
    """The words of a heading such as 'GridNorthing_ft' or 'Höhe [m]'."""
    plain = unicodedata.normalize("NFKD", re.sub("(?<=[Nn])°", "o", heading[:200]))
    plain = re.sub(r"(?<=[0-9])[ _]([NS])(?![A-Za-z])", r"\1", plain)  # a UTM zone
    plain = "".join(letter for letter in plain if not unicodedata.combining(letter))
    plain = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Za-z])(?=[0-9])", " ", plain)
    return re.findall(r"[a-z0-9]+", plain.lower())


@lru_cache(maxsize=1024)
def meaning(heading: str) -> Meaning | None:
    """The field that a heading names. Words outrank letters, so 'X (Northing)' is y."""
    bare = "".join(words_of(re.sub(r"[(\[].*", "", heading))).removeprefix("scalar")
    if bare in FIELD_BY_WORD:
        return FIELD_BY_WORD[bare]
    if bare == "gridcode":
        return AXIS_BY_WORD[bare]
    words = [part for word in words_of(heading) for part in _parts_of(word)]
    named = [word for word in words if word in AXIS_BY_WORD]
    if not named or NOT_AN_AXIS.intersection(words):
        return None
    strongest = max(map(_strength, named))
    meanings = {AXIS_BY_WORD[word] for word in named if _strength(word) == strongest}
    if {rank for field, rank in meanings if field != "z"} == {INITIALS, LETTERS}:  # as in "X (N)"
        meanings = {meant for meant in meanings if meant.rank != LETTERS}
    if len({meant.field for meant in meanings}) > 1:
        return None
    field, rank = min(meanings)
    if field == "z" and any(word.startswith(("ell", "elip")) for word in words):
        rank = ELLIPSOIDAL
    if {"above", "ground"} <= set(words):
        return Meaning(field, rank + UNSURE)
    if all(word in HARMLESS or word in named or word[0].isdigit() for word in words):
        return Meaning(field, rank)
    is_vague = strongest == 0 or set(named) <= {"e", "n", "h", "el", "up", "est", "long"}
    return None if is_vague else Meaning(field, rank + UNSURE)


def _strength(word: str) -> int:
    """Of several in one heading, a word counts before a letter, and that before 'value'."""
    if AXIS_BY_WORD[word] == ("z", VALUE):
        return 0
    return 1 if len(word) == 1 else 2


def _parts_of(word: str) -> tuple[str, ...]:
    """A word such as 'xcoord' or 'gelandehohe' as two; any other as it is."""
    if word not in AXIS_BY_WORD and word not in HARMLESS:
        for cut in range(1, len(word)):
            start, end = word[:cut], word[cut:]
            if (start in BEFORE or start in POINT) and end in AXIS_BY_WORD:
                return start, end
            has_unit = end in ("m", "ft") and (start in AXES or len(start) > 3)  # not "norm"
            if start in AXIS_BY_WORD and (has_unit or (end in HARMLESS and len(end) > 2)):
                return start, end
    return (word,)


def axis_of(heading: str) -> str | None:
    meant = meaning(heading)
    return meant.field if meant and meant.field in AXES else None


def spelled_out(headings: list[str]) -> list[str]:
    """The headings, with words for the German initials that mean an axis only as a pair."""
    if "x" in map(axis_of, headings):
        return headings
    initials = ["".join(word for word in words_of(each) if word != "m") for each in headings]
    for pair in ({"r": "Rechtswert", "h": "Hochwert"}, {"o": "Ost", "n": "Nord"}):
        if all(initials.count(letter) == 1 for letter in pair) and "g" not in initials:
            return [pair.get(letter, each) for letter, each in zip(initials, headings)]
    return headings


def is_label(heading: str) -> bool:
    """Whether a heading is known to be that of point numbers, codes, times and the like."""
    words = words_of(heading)
    return bool((words and LABELS.fullmatch("".join(words))) or NOT_AN_AXIS.intersection(words))


def unit_in(heading: str) -> float | None:
    """Metres in the unit that a heading such as 'Elevation (ft)' gives."""
    words = words_of(heading)
    others = {"mm": 0.001, "cm": 0.01, "km": 1000.0, "pies": FOOT, "pieds": FOOT}
    return next((others[word] for word in words if word in others), unit_named(" ".join(words)))


def join_phrases(words: list[str], leading: set[str] = BEFORE) -> list[str]:
    """Words that were split at spaces, with those that make one heading together again."""
    headings: list[str] = []
    start = 0
    while start < len(words):
        length = next((n for n in (3, 2) if _is_phrase(words[start : start + n])), 1)
        heading = " ".join(words[start : start + length])
        start += length
        last = headings[-1] if headings else ""
        trails = heading.startswith(("(", "[")) or (axis_of(last) and _is_one_of(heading, AFTER))
        if last and (trails or (axis_of(heading) and _is_one_of(last, leading))):
            headings[-1] = f"{last} {heading}"
        else:
            headings.append(heading)
    return headings


def _is_phrase(words: list[str]) -> bool:
    parts = ["".join(words_of(word)) for word in words]
    if len(parts) < 2 or min(map(len, parts)) < 2:
        return False
    return "".join(parts) in FIELD_BY_WORD or bool(LABELS.fullmatch("".join(parts)))


def _is_one_of(heading: str, known: set[str]) -> bool:
    """'X Y Value' has three headings, so a word that can be one alone is none of these."""
    word = "".join(words_of(heading))
    return word in known and word not in AXIS_BY_WORD
