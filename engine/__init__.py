"""Deciding: judging, fitting, planning and sequencing. Opens no file or port."""
