"""The engine of `SetRecovery`: small cells, of which every prefix is a smaller table."""
