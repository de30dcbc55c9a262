"""Limits for alternative test methods, by CISPR TR 16-4-5:2014. Clause and equation numbers here are that report's."""
