"""The names of months, and of other periods, in lower case without accents."""
# ruff: noqa: RUF001

from daemon.labfiles.grid import fold

_NAMES = (
    "jan january ene enero janeiro janv janvier januar janner gen gennaio januari sty stycznia ocak",
    "feb february febrero fev fevereiro fevr fevrier februar febbraio februari lut lutego subat",
    "mar march marzo marco mars marz maerz mrz mrt maart marca mart maret",
    "apr april abr abril avr avril aprile kwi kwietnia nisan",
    "may mayo mai maio mag maggio mei maj maja mayıs",
    "jun june junio junho juin juni giu giugno cze czerwca haziran",
    "jul july julio julho juil juill juillet juli lug luglio lip lipca temmuz",
    "aug august ago agosto aou aout augustus augusti agustus sie sierpnia agustos",
    "sep sept september septiembre setiembre set setembro septembre settembre wrz wrzesnia eylul",
    "oct october octubre out outubro octobre okt oktober ott ottobre paz pazdziernika ekim",
    "nov november noviembre novembro novembre lis listopada kasım",
    "dec december dic diciembre dez dezembro decembre dezember dicembre desember gru grudnia aralık",
)
_RUSSIAN = (
    "янв января, фев февраля, мар марта, апр апреля, май мая, июн июня, июл июля, авг августа, "
    "сен сентября, окт октября, ноя ноября, дек декабря"
)
MONTHS = {
    fold(name): number
    for table in (_NAMES, _RUSSIAN.split(","))
    for number, names in enumerate(table, start=1)
    for name in names.split()
}
_OTHERS = "week wk w semana semaine woche kw month mes mois monat quarter q year ano annee jahr"
_PAGES = "page pagina seite continued"
PERIODS = frozenset([*MONTHS, *_OTHERS.split(), *_PAGES.split()]) - {"set", "out"}  # English words too
