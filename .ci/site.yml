# The settings of the manual's site. build_site.py adds the pages and their order.
site_name: graspopt
docs_dir: pages
site_dir: site
validation: { not_found: warn, anchors: warn, unresolved_references: false }
extra:
  generator: false
  polyfills: [assets/iframe-worker.js] # under this name it replaces one from the web
extra_css: [site.css]
theme:
  font: false # or it would be fetched from the web
  features: [navigation.sections, navigation.footer, content.code.copy]
markdown_extensions:
  - tables
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: { permalink: true }
plugins:
  - search
  - offline
  - mkdocstrings:
      handlers:
        python:
          paths: [..]
          options:
            docstring_style: google
            docstring_section_style: list
            docstring_options: { warn_missing_types: false, returns_multiple_items: false }
            filters: ["!^_"]
            members_order: source
            inherited_members: true
            merge_init_into_class: true
            separate_signature: true
            show_signature_annotations: true
            show_attribute_values: false
            show_if_no_docstring: true
            show_root_heading: true
            show_source: false
            show_bases: false
            heading_level: 2
            show_root_full_path: false
