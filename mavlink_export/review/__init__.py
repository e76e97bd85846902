"""Checking a mission file, which a pilot may have edited, against a cycle's vehicle, stations and conditions."""

from mavlink_export.review.check import CheckedFlight, MissionCheck, Verdict, check_mission

__all__ = ["CheckedFlight", "MissionCheck", "Verdict", "check_mission"]
