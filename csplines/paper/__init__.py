"""The paper's experiments, its published numbers, and the comparison of the two.

``experiments`` computes and knows no published value; ``published`` holds the printed values;
``comparison`` judges one against the other; ``record`` is what the notebooks call to show both.
"""

from csplines.paper.listing import Listing
from csplines.paper.parameters import as_list
from csplines.paper.record import say, show_figure, show_statements, show_table

__all__ = ["Listing", "as_list", "say", "show_figure", "show_statements", "show_table"]
