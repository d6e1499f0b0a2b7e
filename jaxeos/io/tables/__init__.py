"""From a table as people type it to points in SI units. What is not understood is refused.

cells, workbook   bytes -> rows of cells, with `markup` undone
labels, titles    what one heading, or one line of text, says
layout            which rows are headings, titles and data; tables that stand side by side
columns           which columns to use, and their `numbers` in SI units
conditions        T and P from a column, a title or a hint
fractions         which component each fraction belongs to
listing           apart from those stages, a plain list such as a feed
"""
