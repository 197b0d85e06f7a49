"""The main words of a lab's headers in further languages, as the English words that `words` knows."""
# ruff: noqa: RUF001

import re

from daemon.labfiles.grid import fold

# Italian, Dutch, Polish, Czech, Swedish, Danish, Turkish, Indonesian, Russian, Chinese and Japanese.
_WORDS = {
    "cod": "czv chzt chsk koi хпк 化学需氧量 化学的酸素要求量",
    "vfa": "vvz lkt nmk uya лжк 挥发性脂肪酸 挥发酸 揮発性脂肪酸",
    "alkalinity": "alcalinita alkaliniteit zasadowość alkaliczność alkalita alkalinitet alkalinite "
    "alkalinitas щелочность 总碱度 碱度 アルカリ度",
    "influent": "ingresso entrata instroom dopływ wlot přítok inlopp indløb giriş masuk вход входе "
    "进水 进料 流入 原水",
    "effluent": "uscita uitstroom odpływ wylot odtok utlopp udløb çıkış keluar выход выходе "
    "出水 出料 流出 処理水",
    "soluble": "solubile opgelost rozpuszczone çözünmüş 溶解性",
    "total": "totaal całkowite toplam 总",
    "date": "dato tarih tarihi tanggal дата 日期 日付 日時",
    "time": "ora tijd godzina czas čas tid saat saati waktu время 时间 時刻 時間",
    "day": "giorno dag dzień gün день",
    "sampling": "prelievo campionamento monstername poboru odběru provtagning отбора 采样 取样 採水",
    "sample": "campione monster próbka próbki vzorek prov numune sampel проба пробы 样品 試料",
    "analysis": "analisi analizy analiz анализа 分析",
    "note": "opmerking opmerkingen uwagi poznámka notlar açıklama catatan примечание 备注 備考",
    "result": "risultato valore resultaat waarde wynik výsledek sonuç hasil результат 结果 結果",
    "parameter": "parametr показатель 项目 項目",
    "unit": "unità eenheid jednostka jednotka enhet birim satuan 单位 単位",
    "reactor": "reattore digestore vergister реактор 反应器",
    "": "di van на",
}
_ENGLISH = {fold(word): english for english, foreign in _WORDS.items() for word in foreign.split()}
# Chinese and Japanese put no space between words.
_UNSPACED = re.compile(
    "|".join(sorted((word for word in _ENGLISH if word > "\u3000"), key=len, reverse=True))
)


def in_english(folded: str) -> list[str]:
    """The words of a text that has no capitals or accents."""
    spaced = folded if folded.isascii() else _UNSPACED.sub(r" \g<0> ", folded)
    return list(filter(None, (_ENGLISH.get(word, word) for word in re.findall(r"[^\W_]+|%", spaced))))
