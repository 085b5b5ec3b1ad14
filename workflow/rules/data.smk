rule dataset:
    input:
        lambda w: study.datasets[w.dataset].inputs,
    output:
        paths.dataset("{dataset}"),
    log:
        paths.log("data/{dataset}"),
    conda:
        CONDA
    params:
        spec=lambda w: study.datasets[w.dataset].spec,
    shell:
        '"$EPIGAUGE_PYTHON" -m epigauge.study {params.spec:q} {threads} >{log:q} 2>&1'
