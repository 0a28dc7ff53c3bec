"""What a tested or rated collector should have given under the conditions of another log."""
