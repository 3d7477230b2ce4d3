usage:
  mandatory-flags:
    desc: "Install the package first with `pip install .`. Add `--profile slurm` on a cluster."
  software-stack-deployment:
    conda: false
    apptainer: false
    apptainer+conda: false
  report: true
