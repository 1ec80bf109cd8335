"""Pulses, protocols, schedules, decoupling groups and corrected gates."""
