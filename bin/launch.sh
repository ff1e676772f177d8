# Starts the JVM, for the checkout's launchers and the archive's. They source it, having set:
#   root       the folder that holds bin
#   classpath  the jars
#   main       the class to run
#   cache      a folder for what makes later starts quicker

java=$(command -v "${JAVA_HOME:+$JAVA_HOME/bin/}java") || {
    echo "mlvamp: found no Java; install Java 17 or later, and put it on the PATH or in JAVA_HOME" >&2
    exit 1
}
given="${JAVA_OPTS:-} ${JAVA_TOOL_OPTIONS:-} ${JDK_JAVA_OPTIONS:-}"

# Without these, DJL contacts a cloud metadata address as an engine starts.
export DJL_OFFLINE=true OPT_OUT_TRACKING=true
# The solver splits batches across threads itself, so OpenBLAS needs no pool.
export OPENBLAS_NUM_THREADS=1

# In an ASCII locale, Java cannot open a file that has an accent in its name.
if [ "$(locale charmap 2>/dev/null)" = ANSI_X3.4-1968 ] && [ "$(LC_ALL=C.UTF-8 locale charmap 2>/dev/null)" = UTF-8 ]; then
    export LC_ALL=C.UTF-8
fi

# Saves the classes that a small solve loads as the file $1, for class-data sharing. A failure
# leaves that file empty, so that it is not paid for again.
save_classes() (
    mkdir -p "$cache" && work=$(mktemp -d "$cache/new.XXXXXX") || exit
    trap 'rm -rf "$work"' EXIT
    trap exit HUP INT TERM
    unset JAVA_TOOL_OPTIONS JDK_JAVA_OPTIONS
    "$java" "@$root/bin/jvm.options" -XX:+UseSerialGC -XX:TieredStopAtLevel=1 "-XX:ArchiveClassesAtExit=$work/classes" \
        -cp "$classpath" ai.djl.mlvamp.command.WarmUp "$work" || { rm -f "$work/classes" && : >"$work/classes"; }
    cksum <"$work/classes" >"$work/sum"
    mv -f "$work/classes" "$1" && mv -f "$work/sum" "$1.sum"
)

# The JVM crashes on a damaged file, so each has its checksum beside it.
is_whole() {
    [ -e "$1" ] && [ -e "$1.sum" ] && [ "$(cksum <"$1")" = "$(cat "$1.sum")" ]
}

classes=
case "$main $given" in
*-Xshare* | *Archive* | *AOT*) ;;
ai.djl.mlvamp.command.Main\ *)
    # The name changes with the JDK, and with any jar.
    key=$(IFS=: && set -f && LC_ALL=C TZ=UTC0 ls -cilLn "$java" $classpath | cksum)
    classes=$cache/classes-${key%% *}.jsa
    { is_whole "$classes" || save_classes "$classes" || classes=; } </dev/null >/dev/null 2>&1
    ;;
esac

# shellcheck disable=SC2086 # JAVA_OPTS holds several words
set -- ${JAVA_OPTS:-} -cp "$classpath" "$main" "$@"
# A JVM that cannot use the file starts without it, and need not say so.
[ ! -s "$classes" ] || set -- "-XX:SharedArchiveFile=$classes" '-Xlog:cds*=off' "$@"
case $given in *Use*GC*) ;; *) set -- -XX:+UseSerialGC "$@" ;; esac
# A fresh heap costs a fault for each page. Where huge pages must be asked for, ask.
! grep -qs '\[madvise\]' /sys/kernel/mm/transparent_hugepage/enabled || set -- -XX:+UseTransparentHugePages "$@"
exec "$java" "@$root/bin/jvm.options" "$@"
