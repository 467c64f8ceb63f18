# awk -F, -v example=NAME -f check.awk results.csv targets.csv: fails if a result misses its target.
NR == FNR { results[$1] = $2; next }
$1 == example {
  value = results[$2]
  if (value !~ /^-?[0-9]/ || value + 0 < $3 + 0 || value + 0 > $4 + 0) {
    printf "%s: %s is '%s'; expected %s to %s\n", example, $2, value, $3, $4
    missed = 1
  }
}
END { exit missed }
