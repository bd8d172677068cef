# Sourced by slurm.sh, with a Slurm running. The arguments name checks; none means all.
export OPENBLAS_NUM_THREADS=1
pafp=$bin/pafp study=$here/../samples/study.toml serial=$PWD/serial/results.csv

from_manual() { sed -n "/^\`\`\`bash $1\$/,/^\`\`\`/p" "$here/../../docs/cluster.md" | sed '1d;$d' >"$1"; }
ended() { [[ -z $(squeue -h -j "$1") ]]; }
submit() { # SCRIPT: run the manual's, which must succeed
    from_manual "$1"
    job=$(sbatch --parsable "$1")
    await 90 ended "$job"
    completed
}
completed() { [[ $(squeue -h -t all -j "$job" -o %T | sort -u) == COMPLETED ]]; }
refused() { # TEXT COMMAND...: it fails soon, with one message that holds the text
    local status=0
    timeout 30 "${@:2}" 2>error.out || status=$?
    ((status != 0 && status != 124))
    [[ $(grep -c '^pafp:' error.out) == 1 ]]
    grep -q -e "^pafp:.*$1" error.out
}
ran_on() { grep -q "\"ranks\": $1," sweep/manifest.json && cmp sweep/results.csv "$serial"; }

check_batch_script() {
    submit study.sbatch
    ran_on 4
}

check_srun_without_pmi() {
    refused --mpi= srun -n 2 "$pafp" run study.toml --out sweep
    [[ ! -e sweep ]]
}

check_commands_without_ranks() {
    [[ $(timeout 30 srun -n 2 "$pafp" --version | wc -l) == 1 ]]
    timeout 30 srun -n 2 --mpi=pmi2 sh -c "[ \$SLURM_PROCID = 0 ] || $pafp --version" | grep -q pafp
}

check_ranks_in_salloc() {
    timeout 60 salloc -n 2 "$pafp" run study.toml --out sweep --ranks 2
    ran_on 2
}

at_a_prompt() { # COMMAND...: it opens ./shell on a terminal. As with bash, copies without one end.
    cat >shell <<EOF
#!/bin/bash -e
[[ -t 0 ]] || exit 0
$pafp --help >help.out
$pafp run study.toml --out alone 2>/dev/null
$pafp run study.toml --out sweep --ranks 2
EOF
    chmod +x shell
    SHELL=$PWD/shell timeout 40 "$bin/python" -c 'import os, pty, sys
sys.exit(os.waitstatus_to_exitcode(pty.spawn(sys.argv[1:])))' "$@"
    grep -q Usage help.out
    cmp alone/results.csv "$serial"
    ran_on 2
}

check_prompt_of_srun() { at_a_prompt srun -n 4 --pty ./shell; }
check_prompt_of_srun_with_pmi() { at_a_prompt srun -n 4 --mpi=pmi2 --pty ./shell; }
check_prompt_of_salloc() { at_a_prompt salloc -n 4; }

check_task_farm() {
    submit farm.sbatch
    for k in 0 1; do
        "$pafp" torques planar2 sweep --payload $k -o alone.csv
        cmp alone.csv t$k.csv
    done
}

check_farm_without_the_switch() {
    refused PAFP_INDEPENDENT srun -n 2 --mpi=pmi2 sh -c \
        "$pafp torques planar2 sweep --payload \$SLURM_PROCID -o t\$SLURM_PROCID.csv"
    [[ ! -e t0.csv ]]
}

check_array() {
    submit array.sbatch
    ran_on 1
    [[ $(cat slurm-*.out | grep -c '(18 computed now') == 4 ]]
}

check_array_sent_from_a_prompt() { # its tasks inherit the variables of that step
    from_manual array.sbatch
    printf '#!/bin/sh\n[ -t 0 ] || exit 0\nsbatch --parsable array.sbatch >job\n' >shell
    chmod +x shell
    timeout 40 "$bin/python" -c 'import pty, sys; pty.spawn(sys.argv[1:])' \
        srun -n 4 --mpi=pmi2 --pty ./shell
    job=$(cat job)
    await 90 ended "$job"
    completed
    cmp sweep/results.csv "$serial"
}

check_one_task_alone() {
    refused "needs every task" srun -n 2 --mpi=pmi2 sh -c \
        "[ \$SLURM_PROCID = 1 ] || $pafp compare planar2 sweep"
}

check_stale_file() { # rank 1 sees another file under the same path, as another node might
    printf 'kind = "torque-error"\n[grid]\nrobot = "planar2"\ntrajectory = "move.csv"\n' >study.toml
    cp "$here/../samples/move.csv" .
    sed s/0.35/0.36/ move.csv >stale.csv
    refused 'move.csv differs' srun -n 2 --mpi=pmi2 unshare --mount sh -c \
        "[ \$SLURM_PROCID = 0 ] || mount --bind stale.csv move.csv; exec $pafp run study.toml --out sweep"
    [[ ! -e sweep/results.csv ]]
}

saved() { find sweep -name '[0-9a-f]*.json' 2>/dev/null | wc -l; }
saved_more_than() { (($(saved) > $1)); }
pending() { [[ $(squeue -h -j "$job" -o %T) == PENDING ]]; }
left() { "$pafp" run study.toml --out sweep --status | sed -n 's/.* \([0-9]*\) left$/\1/p'; }

check_requeue() {
    sed -i 's/stop = 2 /stop = 150 /; s/, "planar2"//' study.toml
    from_manual study.sbatch
    job=$(sbatch --parsable --ntasks=2 study.sbatch)
    await 30 saved_more_than 0
    scancel --signal=TERM "$job" # as #SBATCH --signal does before a time limit
    await 30 ended "$job"
    grep -q 'stopped after [1-9][0-9]* cases, which are saved' "slurm-$job.out"
    files=$(saved)
    scontrol requeue "$job"
    await 20 saved_more_than "$files"
    scontrol requeuehold "$job" # while it runs, as on preemption: srun kills the ranks
    await 40 pending
    ls /dev/shm
    missing=$(left)
    ((0 < missing && missing < 2700))
    scontrol release "$job"
    "$pafp" run study.toml --out alone
    await 60 ended "$job"
    completed
    grep -q "^2700 cases ($missing computed now" "slurm-$job.out"
    cmp sweep/results.csv alone/results.csv
}

"$pafp" run "$study" --out serial &>/dev/null
failures=0
for check in ${*:-$(compgen -A function check_ | cut -c7-)}; do
    mkdir "$check"
    began=$SECONDS
    set +e # as the condition of an `if`, a check would go on after a failed line
    (
        set -ex
        cd "$check"
        ln -s "$bin/.." env
        cp "$study" study.toml
        "check_$check"
    ) </dev/null &>"$check/trace.out"
    status=$?
    set -e
    if ((status)); then
        echo "FAILED  $check"
        tail -n 30 "$check"/*.out
        squeue
        tail "$scratch/slurmctld.log"
        failures=$((failures + 1))
        scancel --partition=all
    else
        echo "ok      $check ($((SECONDS - began)) s)"
    fi
done
((failures == 0))
