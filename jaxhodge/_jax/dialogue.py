"""An adaptive NumPy algorithm that asks a JAX function for values, within a compiled program.

A callback must not enter JAX. So the algorithm waits in a thread of its own, while a loop in the
program fetches each question and brings the answer.
"""

import itertools
import queue
import threading
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from .callback import callback
from .tracing import held_constant, known

Ask = Callable[[Any], Any]

_conversations: dict[int, "_Conversation"] = {}
_numbers = itertools.count(1)


def dialogue(algorithm: Callable[[Ask], Any], answer: Ask, question: Any, layout: Any) -> Any:
    """Return `algorithm(ask)`, which asks NumPy trees like `question` and is told one array.

    Where the answers are known it is simply called. Otherwise its result must fit `layout()`.
    No derivative passes.
    """
    if known(first := answer(question)) is not None:
        return algorithm(lambda asked: held_constant(answer(asked)))
    outcome = layout()
    like = jax.tree.map(lambda part: jax.ShapeDtypeStruct(part.shape, part.dtype), question)
    reply = jax.ShapeDtypeStruct((), np.int32), jax.ShapeDtypeStruct((), bool), like

    def advance(number: np.ndarray, answered: Any) -> tuple:
        if not number:
            number = np.asarray(next(_numbers))
            _conversations[int(number)] = _Conversation(algorithm)
        asked = _conversations[int(number)].advance(answered)
        return number, asked is not None, question if asked is None else asked

    def turn(state: tuple) -> tuple:
        number, goes_on, asked = callback(advance, reply, state[0], state[2])
        return number, goes_on, held_constant(answer(asked))

    start = jnp.int32(0), jnp.array(True), held_constant(first)
    number = jax.lax.while_loop(lambda state: state[1], turn, start)[0]
    return callback(lambda number: _conversations.pop(int(number)).result(), outcome, number)


class _Conversation:
    """One run of an algorithm, which stops at each question."""

    def __init__(self, algorithm: Callable[[Ask], Any]) -> None:
        self._questions: queue.SimpleQueue = queue.SimpleQueue()
        self._answers: queue.SimpleQueue = queue.SimpleQueue()
        self._outcome: Any = None
        self._is_over = False
        self._thread = threading.Thread(target=self._run, args=(algorithm,), daemon=True)

    def advance(self, answer: Any) -> Any:
        """Return the next question, or None at the end. The first answer is to no question."""
        # In a batch, the loop goes on until the last member has ended.
        if self._is_over:
            return None
        if self._thread.ident is None:
            self._thread.start()
        else:
            self._answers.put(answer)
        question = self._questions.get()
        self._is_over = question is None
        return question

    def result(self) -> Any:
        if isinstance(self._outcome, Exception):
            raise self._outcome
        return self._outcome

    def _run(self, algorithm: Callable[[Ask], Any]) -> None:
        def ask(question: Any) -> Any:
            self._questions.put(question)
            return self._answers.get()

        try:
            self._outcome = algorithm(ask)
        except Exception as error:
            self._outcome = error
        self._questions.put(None)
