"""Keeps one source connected, notices its silence, and hands what it says to its publisher."""

import asyncio
import time
from contextlib import aclosing, suppress

from upstairs.feed.options import BadSettings
from upstairs.feed.publisher import Publisher
from upstairs.feed.settings import SourceSettings
from upstairs.feed.source import SourceError
from upstairs.feed.venue_client import Refusal, Unreachable, VenueClient

CONNECT_WITHIN_S = 10
FIRST_PAUSE_S, LONGEST_PAUSE_S = 0.5, 30
LAST_WORD_WITHIN_S = 2


class Relay:
    def __init__(self, settings: SourceSettings, venue: VenueClient) -> None:
        self.settings = settings
        self.publisher = Publisher(settings.name, settings.symbols, venue, settings.interval_s)

    async def run(self) -> None:
        """Until the source ends, or this is cancelled. Either way, the venue is told."""
        last_word = "The feed was stopped."
        try:
            async with asyncio.TaskGroup() as tasks:
                publishing = tasks.create_task(self.publisher.run())
                await self._stay_connected()
                publishing.cancel()
            last_word = "It has ended."
        finally:
            self.publisher.go_down(last_word)
            with suppress(Unreachable, Refusal, TimeoutError):  # Then the venue's own time-out applies.
                async with asyncio.timeout(LAST_WORD_WITHIN_S):
                    await self.publisher.tell_outage()

    async def _stay_connected(self) -> None:
        pause_s = FIRST_PAUSE_S
        await self.publisher.ready.wait()  # A recording must not play to a venue that is not there.
        while True:
            started_at = time.monotonic()
            try:
                return await self._listen()
            except (SourceError, BadSettings) as error:
                reason = str(error)
            except TimeoutError:
                silence_s = self.settings.silence_s
                reason = (
                    f"It was silent for {silence_s:g} s." if self.publisher.alive else "It does not answer."
                )
            except OSError as error:
                reason = f"The connection failed: {error}"
            self.publisher.go_down(self._without_secrets(reason))
            if time.monotonic() - started_at > LONGEST_PAUSE_S:
                pause_s = FIRST_PAUSE_S
            await asyncio.sleep(pause_s)
            pause_s = min(2 * pause_s, LONGEST_PAUSE_S)

    async def _listen(self) -> None:
        settings, publisher, clock = self.settings, self.publisher, asyncio.get_running_loop().time
        messages = settings.source.listen(list(settings.symbols), settings.silence_s / 3)
        async with aclosing(messages), asyncio.timeout(CONNECT_WITHIN_S) as silence:
            async for updates in messages:
                publisher.take(updates)
                if publisher.refusal:
                    raise SourceError(publisher.refusal)
                silence.reschedule(clock() + settings.silence_s)
                await asyncio.sleep(0)  # A busy source must not keep the others, or its publisher, waiting.
        while publisher.alive and publisher.backlog:
            if publisher.refusal:
                raise SourceError(publisher.refusal)
            await asyncio.sleep(settings.interval_s)

    def _without_secrets(self, text: str) -> str:
        """A source may repeat a password in its refusal of it."""
        for secret in self.settings.secrets:
            with suppress(BadSettings):
                text = text.replace(secret.read(), "***")
        return "".join(char if char.isprintable() else " " for char in text)
