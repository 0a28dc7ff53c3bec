"""What is made of the fits: results.json, data sheets and comparisons."""
