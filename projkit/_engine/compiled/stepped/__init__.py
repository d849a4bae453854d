"""Any other scheme's own step, on the fused loop's arrays and with compiled projections."""
