"""The planned order of a campaign."""
