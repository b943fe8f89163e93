"""Regions, sample choice, merging of members, and consensus sequences."""
