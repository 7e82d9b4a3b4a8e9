"""The console's pages that span every mechanism: today, the audit trail, timelines and reports."""
