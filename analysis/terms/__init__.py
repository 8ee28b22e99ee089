"""`--terms auto`: the regressor's terms, chosen from a recording."""

from .choice import Selection, TermChoice, choose_terms

__all__ = ["Selection", "TermChoice", "choose_terms"]
