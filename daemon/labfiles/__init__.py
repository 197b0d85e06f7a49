"""Lab files, as labs save them, to results. Start at `reader.read_lab_file`.

bytes -> sheets      grid, text, workbook
sheet -> layout      table finds the header, headers names its columns, layout and timing choose among them
rows  -> results     entries picks the cells; times and values read them; results checks them together

Whatever can be read in two ways is refused, with the row, the cause and the option that settles it.
"""
