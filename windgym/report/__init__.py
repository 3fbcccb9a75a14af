"""Reports: what one holds, the figures in it, and its forms as HTML, PDF and LaTeX."""
