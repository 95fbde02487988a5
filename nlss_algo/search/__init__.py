"""The stages of the automatic search; `workflow.search` chains them."""
