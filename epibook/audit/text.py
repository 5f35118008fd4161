"""Hold a notebook's prose to its cells: a notice for a reader, and an error for an author."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import KW_ONLY, dataclass, field
from inspect import isfunction
from typing import Any

from IPython.display import display

from ..common.arguments import checked
from ..common.display import Html, card, first_sentence, markup
from . import errata
from .claims import Claim, scorecard
from .evidence import EvidenceError, is_true
from .notices import UNDECIDED, UNDEFINED, in_words, is_undecided, is_undefined, unmet
from .stated import Stated

STRICT = "EPIBOOK_STRICT"
# What other values can cause. A misspelt name is none of these, and stops the notebook as usual.
_INCOMPUTABLE = (ArithmeticError, LookupError, TypeError, ValueError)
_UNCHECKED = "Not checkable with your values:"


@checked
@dataclass(frozen=True)
class Text:
    """The prose of a notebook, which `describes` one set of values.

    A reader may change those values. One notice then lists the changes, a conclusion that fails
    gets its own, and the verdicts on a paper are left out. If `strict`, each raises instead. That
    is the default where the environment has `EPIBOOK_STRICT=1`, as when the book is built or tested.

    >>> text = Text("the paper's values", strict=False)
    >>> text.says("The epidemic grows.", values[beta] > values[gamma])
    >>> text.says("It dies out.", values[beta] < values[gamma])
    Not so with your values: “It dies out.” The text describes the paper's values.
    """

    describes: str = "the paper's values"
    _: KW_ONLY
    strict: bool = field(default_factory=lambda: os.environ.get(STRICT, "") not in ("", "0"))
    _stated: Stated = field(default_factory=Stated, init=False, repr=False, compare=False)

    def states(self, names: Mapping[str, Any], /, **stated: Any) -> None:
        """Record the values that the text describes, each under the name of its variable.

        `names` is the notebook's `globals()`. Every verdict looks there again, so a change is
        seen whichever cells were run. A value may be a dict or a list.

        >>> text, horizon = Text(strict=False), 150
        >>> text.states(globals(), horizon=200)  # doctest: +ELLIPSIS
        You have changed `horizon` from 200 to 150. The figures and tables show your values. ...
        """
        self._stated.add(names, stated)
        _ = self.changed

    @property
    def changed(self) -> bool:
        """Whether any value has differed from the stated one since this text was made."""
        if self._stated.look():
            listed = f"{'; '.join(self._stated.changes.values())}."
            if self.strict:
                raise EvidenceError(f"The text describes other values. You have changed {listed}")
            rest = f"{listed} The figures and tables show your values."
            self._stated.announce(self._notice("You have changed", rest))
        return bool(self._stated.changes)

    def says(
        self,
        sentence: str,
        truth: Any,
        *more: Any,
        yours: Any = None,
        needs: Mapping[str, Any] | None = None,
    ) -> None:
        """Check a sentence of the text against one or more truths.

        Each is true or false, a `Check` or a result of `compare`. `yours` is what a notice
        reports: a number, a list, or a dict of either by label. A truth or `yours` may be a
        function that returns it, where other values could make it impossible to compute.

        `needs` maps conditions, in words, to their truths. The sentence is "not checkable", and
        never denied, if one of those fails, if `yours` holds NaN, or if a truth is undecided.

        >>> text = Text(strict=False)
        >>> text.says("It peaks on day 20.", 31 == 20, yours=31)
        Not so with your values: “It peaks on day 20.” Yours: 31. The text describes the paper's values.
        >>> text.says("It ends.", False, needs={"more days": False})
        Not checkable with your values: “It ends.” It needs more days. The text describes the paper's values.
        """
        if not isinstance(sentence, str) or not sentence.strip():
            raise ValueError(f"says takes the sentence first, and then its truths: {sentence!r}.")
        holds, cause = None, unmet(needs)
        if not cause:
            holds, cause = self._judge(sentence, (truth, *more), yours)
        if holds:
            return
        if self.strict:
            raise EvidenceError(f"The text says what no longer holds: {sentence} {cause}".strip())
        lead = _UNCHECKED if holds is None else "Not so with your values:"
        display(self._notice(lead, f"“{sentence}” {cause}".strip()))

    def write(self, *paragraphs: str) -> None:
        """Show prose that belongs only in some runs, such as those that have the reported cases.

        >>> Text().write("The fit follows both waves.")
        The fit follows both waves.
        """
        display(Html("".join(f"<p>{markup(x)}</p>" for x in paragraphs), "\n\n".join(paragraphs)))

    def _judge(self, sentence: str, truths: Sequence[Any], yours: Any) -> tuple[bool | None, str]:
        """Return whether the truths hold, or None if that cannot be told, and the words to add."""
        try:
            truths = [x() if callable(x) else x for x in truths]
        except self._forgiven(*_INCOMPUTABLE) as error:
            return None, f"It cannot be computed ({_cause(error)})."
        holding = [is_true(x, f"Each truth for '{sentence}'") for x in truths]
        if all(holding) and not self.strict:
            return True, ""
        try:  # an author's run computes it too, so that a mistake in it is found
            yours = yours() if callable(yours) else yours
        except self._forgiven(*_INCOMPUTABLE) as error:
            return None, f"It cannot be computed ({_cause(error)})."
        if is_undefined(yours):
            return None, UNDEFINED
        failed = [x for x, holds in zip(truths, holding, strict=True) if not holds]
        if failed and all(map(is_undecided, failed)):
            return None, UNDECIDED
        words = "" if yours is None else in_words(yours)
        return not failed, f"Yours: {words}." if words else ""

    @contextmanager
    def attempt(self, what: str) -> Iterator[None]:
        """Run a block that some values make impossible, or else say that `what` is left out."""
        try:
            yield
        except self._forgiven(*_INCOMPUTABLE) as error:
            display(
                self._notice("Cannot be computed with your values:", f"{what} ({_cause(error)}).")
            )

    def erratum(
        self, title: str, *, needs: Mapping[str, Any] | None = None, **details: Any
    ) -> Html:
        """As `erratum`, at the stated values. With any others it shows only its heading.

        A detail may be a function that returns it, where other values could make it impossible.
        """

        def whole() -> Html:
            if cause := unmet(needs):
                raise EvidenceError(f"{title}: its evidence cannot be checked. {cause}")
            return errata.erratum(title, **{key: _value(x) for key, x in details.items()})

        return self._verdict(whole, f"Erratum, {details.get('where')}: {title}")

    def slips(self, rows: Sequence[Sequence[Any]] | Callable) -> Html:
        """As `slips`, at the stated values. `rows` may be a function that returns them."""
        return self._verdict(lambda: errata.slips(_value(rows)), "Small slips")

    def scorecard(self, claims: Sequence[Claim] | Callable) -> Html:
        """As `scorecard`, at the stated values. `claims` may be a function that returns them.

        Each gives its `expected` verdict, and its `reason` unless that is "reproduced".
        """

        def whole() -> Html:
            rows = _value(claims)
            if bare := [x.what for x in rows if x.expected is None]:
                raise ValueError(f"Give expected=, the text's verdict, for: {'; '.join(bare)}.")
            bare = [x.what for x in rows if x.expected != "reproduced" and not x.reason]
            if self.strict and bare:
                raise ValueError(f"Give the reason for the verdict on: {'; '.join(bare)}.")
            return scorecard(rows)

        return self._verdict(whole, "Scorecard")

    def _verdict(self, whole: Callable[[], Html], heading: str) -> Html:
        """Show a verdict on a paper with the paper's own numbers, or else with none."""
        if not self.changed:
            with suppress(*self._forgiven(EvidenceError)):  # the reader has edited other code
                return whole()
        words = f"This is about {self.describes}. Restore them and run all the cells to see it."
        title = f"<strong>{markup(heading)}.</strong> {markup(words)}"
        return Html(card("withheld", title, []), f"{heading}. {words}")

    def _forgiven(self, *errors: type[Exception]) -> tuple[type[Exception], ...]:
        return () if self.strict else errors

    def _notice(self, lead: str, rest: str) -> Html:
        rest = f"{rest} The text describes {self.describes}."
        return Html(
            card("changed", f"<strong>{lead}</strong> {markup(rest)}", []), f"{lead} {rest}"
        )


def _value(given: Any) -> Any:
    return given() if isfunction(given) else given


def _cause(error: Exception) -> str:
    return first_sentence(error)[:160]
