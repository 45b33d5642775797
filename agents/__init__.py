"""The driving stack: perception, risk, planning and control."""
