"""Compiled likelihoods and searches. One kernel serves a sample and a history alike."""
