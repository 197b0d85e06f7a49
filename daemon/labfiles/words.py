"""What labs call things, in lower case without accents.

English, Spanish, Portuguese, French and German are covered best. `translations` adds others.
"""

import re

from daemon.labfiles.grid import fold
from daemon.labfiles.translations import in_english

JUDGED_CHARACTERS = 200  # of a header or a label


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


def _phrases(text: str) -> frozenset[str]:
    return frozenset(phrase.strip() for phrase in text.split(","))


# Spelled-out names, and what `split` shortens them to.
_LONG_NAMES = {
    r"chemical oxygen demand|demanda quimica (de |del )?oxigenio?|demanda quimica (de |del )?oxigeno"
    r"|demande chimique (en |d )oxygene|chem(ischer)? sauerstoffbedarf|\bc o d\b|\bd q o\b|\bd c o\b": "cod",
    r"volatile (fatty )?acids?|acidos (gra[sx]os )?volat(iles|eis)|acides gras volatils|acidez volatil"
    r"|(fluchtige|fluechtige|organische) (fett)?sae?uren|organic acids": "vfa",
    r"\b(cod|codigo) (de |da |la )*(muestra|amostra)": "sample id",
    r"\bdilution rate|(tasa|taxa|taux) de dilu(cion|icao|tion)|verdue?nnungsrate": "dilutionrate",
    r"\btime zone|zona horaria|fuso horario|fuseau horaire|utc offset": "timezone",
    r"\bset point": "setpoint",
    r"\bp h\b": "ph",
    r"\braw (sewage|waste ?water|ww)\b": "influent",
    r"\b(di|distilled|deioni[sz]ed) water|agua destilada": "blank",
    r"\b(fos|t?vfas?|agv) (to )?(tac|ta|alk\w*|alc\w*)\b": "ratio",
    r"volatile suspended solids|solidos (en )?suspen\w+ volat\w+": "vss",
    r"total suspended solids|solidos (en )?suspen\w+( tota\w+)?": "tss",
    r"total solids|solidos tota(les|is)(?! volat)|matieres? seches?|trockensubstanz|dry matter": "ts",
    r"(total )?volatile solids|solidos (tota\w+ )?volat(iles|eis)|matieres? volatiles?": "vs",
    r"(total )?ammoni(a|um|acal)( nitrogen)?|nitrogen(o|io) amoniacal|azote ammoniacal": "ammonia",
    r"\bin (the )?(?=effluent|outlet|reactor|digester)": "",
    r"\bs(cod|dqo|dco)|\b(cod|dqo|dco|csb)(s|sol)\b": r"soluble \g<0>",
    r"\b[st]?(cod|dqo|dco|csb)(?:[st]|cr|tot|sol)?(in|out|inf|eff|ef|af|zu|ab)?\b": r"cod \2",
    r"\b(vfa|alk)(in|out)\b": r"\1 \2",
    r"\b(proben?(?:ent)?nahme|entnahme|analysen?|mess|proben?|sample|sampling)"
    r"(datum|zeitpunkt|uhrzeit|zeit|date|time|id|nummer|nr|name|bezeichnung|stelle|ort)\b": r"\1 \2",
}
_SHORTENINGS = [(re.compile(long), short) for long, short in _LONG_NAMES.items()]

ANALYTES = {
    "cod": _set("cod"),
    "vfa": _set("vfa vfas tvfa agv agvs avt fos"),
    "alkalinity": _set("alkalinity alk alc alcalinidad alcalinidade alcalinite alkalinitat alkalinitaet tac")
    | _set("saurekapazitat saeurekapazitaet"),
    "ts": _set("ts st"),
    "vs": _set("vs sv stv ots otr"),
    "vss": _set("vss ssv mvs"),
    "ammonia": _set("ammonia tan nh4 nh4n amonio amonia"),
    "methane": _set("ch4 methane metano methan"),
    "nitrate": _set("nitrate nitrato nitratos nitrates nitrat no3"),
    "nitrite": _set("nitrite nitrito nitritos nitrites nitrit no2"),
}

INLET = _set("influent influente afluente affluent inlet inflow entrada entree zulauf zufluss")
INFLUENT = INLET | _set(
    "in inf infl af afl ent zu input feed feedstock substrate sustrato substrato substrat alimentacion "
    "alimentacao alimentation alimento alim amont eingang vinasse vinaza vinazas vinhaca bruto bruta brut "
    "brute"
)
EFFLUENT = _set(
    "effluent efluente out outlet outflow output eff effl ef efl salida sal saida sortie aval ablauf "
    "abfluss auslauf ausgang ab digestate digestato digestat treated tratado tratada traite traitee final "
    "permeate permeado"
)
REPLICATE = _set("rep replicate replica repeticion repeticao repetition duplicate duplicado wiederholung")
# Worked out from results, a part of one, or wished for. Never a result.
DERIVED = _set(
    "% removal removed reduction efficiency remocion remocao eliminacion eficiencia elimination "
    "abattement rendement abbau abbaugrad wirkungsgrad load loading olr carga charge fracht ratio "
    "relacion setpoint target limit limite objetivo consigna consigne sollwert grenzwert sd std stdev "
    "deviation uncertainty incertidumbre incerteza incertitude estimate estimated forecast predicted abs "
    "absorbance absorbancia lod loq particulate particulada particulaire partikular inert inerte bod "
    "bod5 dbo dbo5 bsb bsb5"
)
OTHER_TESTS = _set(
    "bod bod5 dbo dbo5 bsb bsb5 toc tss vss sst ssv solids solidos ammonia ammonium amonio nh3 nh4 tkn "
    "nitrogen nitrogeno phosphorus phosphate fosforo sulfate sulphate sulfato"
)
FED = _set("feed fed feeding alimentacion alimentacao alimentation alimentazione futterung beschickung")
FLOW = _set(
    "flow flowrate rate q qin caudal flujo vazao debit portata durchfluss menge volumenstrom volume volumen "
    "vol production produccion producao produktion produced pump pumped daily diario"
)
VOLUME_UNITS = _set("l ml m3 nl nml nm3 gal gallons us litres liters litros kg")
GAS = _set("gas biogas biogaz gaz faulgas gasmenge gasproduktion biogasmenge qgas")
METHANE = ANALYTES["methane"]
TEMPERATURE = _set("temperature temp temperatura temperatur")
FACTOR = _set("factor fator facteur faktor fd")  # alone, it is the dilution's
RESULT = _set(
    "result results value reading concentration conc resultado resultados valor lectura leitura "
    "concentracion concentracao resultat valeur mesure ergebnis wert messwert konzentration measurement "
    "medicion medicao"
)
SAMPLE = _set("sample samples muestra amostra echantillon ech probe proben")
FILLER = _set("of the de del da do des du d la le l en em im der as como no na at per por")
SOLUBLE = _set(
    "soluble sol soluvel dissolved disuelta dissoute filtered filtrada filtrado filtree filtriert gelost "
    "geloest centrifuged centrifugada supernatant"
)
REACTOR = _set(
    "reactor reator reacteur reaktor digester digestor digesteur fermenter biodigester biodigestor dig ad "
    "uasb egsb cstr anmbr r"
)
# Words beside an analyte's name that do not make it another thing.
HARMLESS = (RESULT | SAMPLE | FILLER | REPLICATE | SOLUBLE) | _set(
    "total tot totale gesamt ges homogenisiert lab laboratory laboratorio labo labor measured medida "
    "medido mesuree gemessen mean average avg promedio media moyenne mittelwert reactor reator reacteur "
    "reaktor digester digestor digesteur fermenter uasb hr lr uhr hach cr o2 s t r n caco3 hac acetic "
    "acid acetico corrected daily unfiltered content"
)

DATE = _set("date fecha data datum day dia jour tag datetime timestamp when horodatage zeitstempel zeitpunkt")
CLOCK = _set("time hora horario heure zeit uhrzeit hour hr tiempo tempo temps")
DRAWN = _set(
    "sampled sampling drawn collected collection taken muestreo toma recoleccion coleta colheita "
    "amostragem prelevement preleve echantillonnage probenahme probennahme probenentnahme entnahme"
)
ANALYSED = RESULT | _set(
    "analysis analysed analyzed read measured tested test analisis analise analyse analysen ensayo ensaio "
    "mess messung lecture"
)
# Dates that say nothing of when the sample was drawn.
OTHER_DATE = _set(
    "expiry expiration expires caducidad vencimiento validade peremption verfallsdatum haltbarkeit "
    "received receipt recepcion recebimento reception eingang report reported informe rapport bericht "
    "entered recorded created modified updated printed exported approved due calibration retention "
    "residence retencion digestion reaction incubation entrega emision emissao registro next previous"
)
# Words beside "date" or "time" that do not make it the time of something else.
OF_THE_SAMPLE = _set(
    "local locale lokal stamp and und yyyy aaaa jjjj hhmm ddmmyyyy yyyymmdd elapsed days dias"
)
PERSON = _set(
    "by por par von operator operador operateur analyst analista technician tecnico user responsable"
)
IDENTITY = _set("id code codigo name nombre nome nom bezeichnung label ref reference identificacion")
NUMBER = _set("number numero nummer no nr num n")

# Columns that are known by any one of these words.
ROLES = {
    "timezone": _set("timezone tz zeitzone"),
    "note": _set(
        "note notes comment comments remark remarks nota notas observacion observaciones observacao "
        "observacoes obs observation observations comentario comentarios commentaire commentaires remarque "
        "remarques bemerkung bemerkungen kommentar notiz anmerkung"
    ),
    "unit": _set("unit units uom unidad unidades unidade unite unites einheit"),
    "dilution": _set("dilution dilucion diluicao verdunnung verduennung verdunnungsfaktor dil df"),
    "error": _set("error erro erreur fehler"),
    "flag": _set("flag qualifier bound status estado statut calificador sign retracted"),
    "parameter": _set("parameter parametro parametre analyte analito determinand determinacion variable"),
    "point": _set(
        "point location site line linea linha stream source punto ponto lugar local lieu stelle ort reactor "
        "reator reacteur reaktor digester digestor digesteur fermenter biodigester biodigestor tank vessel "
        "system sistema treatment tratamiento tratamento plant planta anlage train"
    ),
}
DATE_PARTS = {
    "year": _set("year ano annee jahr yyyy"),
    "month": _set("month mes mois monat"),
    "minute": _set("minute minuto min"),
}

NO_VALUE = _phrases(
    "-, --, ---, ?, ., /, x, na, n/a, n.a., #n/a, #n/d, #nv, nan, null, none, nd, n/d, n.d., n.d, s/d, "
    "sd, n.b., k.a., nm, ns, missing, pending, no sample, no data, not measured, not sampled, pendiente, "
    "sin dato, sin datos, sin muestra, pendente, sem dados, sem amostra, en attente, en cours, fehlt, "
    "keine probe"
)
NO_TEXT = _phrases("-, --, ---, na, n/a, n.a., #n/a, #n/d, #nv, nan, null, none")  # in a note or an id
NO_ERROR = NO_VALUE | _phrases("ok, no, false, no error, ninguno, nenhum, aucune, kein, keiner")
VOID = _set(
    "retracted rejected invalid void cancelled rechazado anulado invalido rejete annule ungultig"
) | _set("discarded deleted excluded descartado descartada verworfen")
VALID = _set("valid valido valida valide gultig use include")  # heads a column of yes and no
NO = _set("no n false 0 non nao nein falso faux falsch")
QUALITY_CONTROL = _set(
    "blank blanco branco blanc blindwert leerwert standard std estandar patron padrao etalon qc "
    "khp spike spiked ccv ccb icv lcs crm"
)
INOCULUM = _set("inoculum inoculo inokulum seed impfschlamm")
SUBSTRATE = _set("substrate sustrato substrato substrat feedstock")
MEAN = _set("mean average avg promedio media moyenne mittelwert")
SUMMARY = _set(
    "total totals totales sum suma soma somme summe gesamt mean average avg promedio media moyenne "
    "mittelwert durchschnitt median min max minimum maximum minimo maximo sd std stdev count subtotal"
)
# "Over range" is a bound, and "left over night" or "under repair" is not.
_OF_RANGE = (
    r"(?=\W*$|.*(rang|limit|scale|escala|faixa|gamme|plage|bereich|grenze|schritt|detec|flow|\b(max|min|cal)"
    r"|\b[lm]?[odq][dlq]\b))"
)
ABOVE = re.compile(
    r"^>|^≥|\+\+\+|too high|berschritten"
    rf"|(\bover|\babove|\bsobre|\bencima|\bacima|\bsuperi\w*|dessus|\bue?ber|oberhalb){_OF_RANGE}"
)
BELOW = re.compile(
    r"^<|^≤|too low|^bdl$|unterschritten"
    rf"|(\bunder|\bbelow|bajo\b|abaixo|\binferi\w*|dessous|\bunter){_OF_RANGE}"
)
ANALYTE_NAMES = frozenset[str]().union(*ANALYTES.values())
KNOWN = frozenset[str]().union(
    ANALYTE_NAMES, INFLUENT, EFFLUENT, HARMLESS, DATE, CLOCK, DRAWN, ANALYSED, *ROLES.values()
)


def spaced(text: str) -> str:
    """With the words of SampleDate or COD2 set apart."""
    return re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?i:(?<=cod|dqo|dco|csb)(?=\d))", " ", text)


def plain(text: str) -> list[str]:
    """Its words as they stand, which is much quicker than `split`."""
    return in_english(fold(text[:JUDGED_CHARACTERS]))


def split(text: str) -> list[str]:
    """The words of a header or a label, with every name of COD as "cod"."""
    joined = " ".join(plain(re.sub(r"(?i)\bcód\b", "codigo", text)))
    for long, short in _SHORTENINGS:
        joined = long.sub(short, joined)
    return joined.split()
