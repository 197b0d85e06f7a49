"""The journal as people take it away: charts, exports and the report.

records, series, overlay    what was recorded, what it is called, and what is drawn over a chart
tables -> text, workbook    an export's rows, and those as a stream of CSV or xlsx
figures, plots -> page      the report
"""
