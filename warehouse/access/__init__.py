"""Reading the published file: connections and exports."""
