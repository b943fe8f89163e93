"""The models behind the site columns."""
