"""The journal as people take it away: charts, exports and the report.

records, series, overlay, gas          what was recorded, its names, what is drawn over it, normal litres
phases -> phase_days -> phase_table    when each phase ran, its steady window, and its figures
tables -> text, workbook               an export's rows, and those as a stream of CSV or xlsx
figures, content, plots -> page        the report
"""
