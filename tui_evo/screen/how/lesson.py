"""The user's place in the lesson, and the ways to move from it."""

from collections import deque
from enum import Enum

from evo_core.walkthrough import Moment, Rule, Walkthrough

_STEPS_BEFORE_CONCLUSIONS = 2
"""The walkthrough opens with two steps that between them show every rule at work."""
_MOST_STEPS_KEPT = 500
"""The user can go back by this many steps. Older steps are forgotten, so that memory stays bounded."""


class Topic(Enum):
    """The parts of the lesson, in their order, with their titles."""

    SPECIES = "What a species is"
    RULES = "The six rules"
    NATURAL_SIZE = "Why N has a natural size"
    PARAMETERS = "What the three parameters do"
    BAK_SNEPPEN = "How this extends Bak-Sneppen"
    TRY = "Three things to try"

    @property
    def number(self) -> int:
        """The topic's position in the lesson, counting from 1."""
        return list(Topic).index(self) + 1

    def moved(self, direction: int) -> "Topic":
        """The previous (−1) or the next (1) topic. The first topic follows the last."""
        topics = list(Topic)
        return topics[(topics.index(self) + direction) % len(topics)]


class Lesson:
    """A topic, and a moment in the history of the `walkthrough`'s ecosystem."""

    def __init__(self, walkthrough: Walkthrough) -> None:
        self.topic = Topic.SPECIES
        self._walkthrough = walkthrough
        self._moments = deque(walkthrough.take_step(), maxlen=_MOST_STEPS_KEPT * len(Rule))
        self._index = 0
        self._steps_read: set[int] = set()
        """The steps that the user has gone through to their ends, on the way to the conclusions."""
        self._has_concluded = False

    @property
    def moment(self) -> Moment:
        return self._moments[self._index]

    def go_on(self) -> None:
        """Go to the next rule or topic. After the last topic come more steps, without end."""
        if self.topic is Topic.TRY:
            self._has_concluded = True
            self.topic = Topic.RULES
            self._next_moment()
        elif self.topic is not Topic.RULES:
            self.next_topic()
        elif self.moment.rule is Rule.FRESH_BARRIERS and not self._has_concluded:
            self._steps_read.add(self.moment.step)
            if len(self._steps_read) >= _STEPS_BEFORE_CONCLUSIONS and self.moment.step > 1:
                self.next_topic()
            else:
                self._next_moment()
        else:
            self._next_moment()

    def go_back(self) -> None:
        """Go to the previous rule or topic."""
        if self.topic is Topic.RULES and self._index > 0:
            self._index -= 1
        elif self.topic is not Topic.SPECIES:
            self.topic = self.topic.moved(-1)

    def next_topic(self) -> None:
        self.topic = self.topic.moved(1)

    def skip_to_event(self) -> None:
        """Go to the next rule by which a species is born or dies."""
        self.topic = Topic.RULES
        self._next_moment()
        while not self.moment.changes_n:
            self._next_moment()

    def play_step(self) -> None:
        """Go to the next rule 4, at which all that a step does to N can be seen in one picture."""
        self.topic = Topic.RULES
        self._next_moment()
        while self.moment.rule is not Rule.EXTINCTION:
            self._next_moment()

    def _next_moment(self) -> None:
        if self._index + 1 < len(self._moments):
            self._index += 1
        else:
            self._moments.extend(self._walkthrough.take_step())
            self._index = len(self._moments) - len(Rule)
