rule figures:
    input:
        lambda w: study.chapters[w.chapter].inputs,
    output:
        directory(paths.chapter("{chapter}")),
    log:
        paths.log("figures/{chapter}"),
    conda:
        CONDA
    params:
        spec=lambda w: study.chapters[w.chapter].spec,
    shell:
        '"$EPIGAUGE_PYTHON" -m epigauge.study {params.spec:q} {threads} >{log:q} 2>&1'


rule report:
    input:
        study.report.inputs,
    output:
        paths.report,
    log:
        paths.log("report"),
    conda:
        CONDA
    params:
        spec=lambda w: study.report.spec,
    shell:
        '"$EPIGAUGE_PYTHON" -m epigauge.study {params.spec:q} {threads} >{log:q} 2>&1'
