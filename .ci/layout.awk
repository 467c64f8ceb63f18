# Checks the headers given as arguments. Each opens with a comment on its job, and includes only
# from its own folder and those before it, and nothing from another folder's detail/. Headers outside
# the folders may include from any folder.

BEGIN {
  count = split("core numerics combine learners data systems equations training identify " \
                "control io compat testing", folders)
  for (i = 1; i <= count; i++) rank[folders[i]] = i
}

function complain(file, message) {
  print file ": " message
  failed = 1
}

# The folder that follows "modcomb/" in a path, or "" if the header lies in none.
function folder_of(path) {
  if (!match(path, /modcomb\/[^\/>"]+\//)) return ""
  return substr(path, RSTART + 8, RLENGTH - 9)
}

FNR == 1 {
  folder = folder_of(FILENAME)
  opening = 1
  in_text = 0
  if (folder != "" && !(folder in rank)) complain(FILENAME, "its folder has no place in the order")
}

opening && NF > 0 && $0 != "#pragma once" {
  opening = 0
  if (FNR <= 5 && $1 ~ /^\/\// && NF > 2 && $0 !~ /NOLINT|clang-format/) described[FILENAME] = 1
}

# Generated code in a raw string may include anything.
/R"\(/ { in_text = 1 }
/\)"/ { in_text = 0 }

folder in rank && !in_text && /^ *# *include *("|<modcomb\/)/ {
  used = folder_of($0)
  if (!(used in rank) || rank[used] > rank[folder]) {
    complain(FILENAME, "expected <modcomb/FOLDER/...> from " folder " or before it, but found " $0)
  }
}

!in_text && /^ *# *include *<modcomb\/.*\/detail\// && folder_of($0) != folder {
  complain(FILENAME, "expected nothing from another folder's detail/, but found " $0)
}

END {
  for (i = 1; i < ARGC; i++) {
    if (!(ARGV[i] in described)) {
      complain(ARGV[i], "expected it to open with a comment on its job, within five lines")
    }
  }
  exit failed
}
