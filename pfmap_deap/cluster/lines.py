"""Forwards to `messages`."""

from pfmap_deap.cluster.messages import Message, forward, receive

__all__ = ["Message", "forward", "receive"]
