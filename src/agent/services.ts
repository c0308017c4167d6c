import { apiService } from "../api/service.js";
import type { ServiceDefinition } from "./service.js";

export const SERVICES: readonly ServiceDefinition[] = [apiService];
