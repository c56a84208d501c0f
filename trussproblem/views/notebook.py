"""A summary and a picture for a notebook's output cell."""

from base64 import b64encode

from trussproblem.views import picture
from trussproblem.views.markup import element, fact_table, remarks, text
from trussproblem.views.request import Request
from trussproblem.views.wording import certificate, headline

DOTS_PER_INCH = 150  # a notebook's file holds every picture, so they are kept small
# These classes keep MathJax, in its versions 2 and 3, away from the user's dollar signs.
_NO_MATHEMATICS = "tex2jax_ignore mathjax_ignore"


def fragment(request: Request) -> str:
    """Return HTML with neither scripts nor style sheets, which a notebook that is not trusted would strip."""
    solution = request.solution
    png = b64encode(picture.encode(request, ".png", DOTS_PER_INCH)).decode()
    image = f'<img src="data:image/png;base64,{png}" alt="{text(headline(solution))}" width="700">'
    summary = element("p", text(certificate(solution))) + remarks(solution) + fact_table(solution)
    return f'<div class="{_NO_MATHEMATICS}">{image}{summary}</div>'
