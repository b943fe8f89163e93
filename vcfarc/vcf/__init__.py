"""VCF text to blocks and back."""
