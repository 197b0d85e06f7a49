"""Lab files, as labs save them, to results. Start at `reader.read_lab_file`, or at `plant_log` for a log.

bytes  -> sheets     grid, encoding, text, workbook
sheets -> tables     table finds a header; arrangement finds the other tables; selection chooses among them
table  -> layout     headers names the columns; layout and timing choose among them
rows   -> results    entries picks the cells; days, times and values read them; streams keeps reactors apart

A bad cell is left out, with the reason. Whatever can be read in two ways is refused, with the row, the cause
and the option that settles it.
"""
