"""Compliance's own records: alerts and their detectors, cases, approvals and exports."""
